import { Button } from "@mantine/core";
import { api } from "../../shared/api";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { formatDateTime, formatNumber } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded } from "../../shared/status";
import { ChooseFile, SPREADSHEETS } from "../inputs";
import { Page } from "../layout";
import { type Column, List } from "../List";
import { title } from "../titles";
import { t } from "./texts";

const upload = (file: File, nombre = file.name.replace(/\.\w+$/, "")) =>
  openFormDialog<{ nombre: string }>(file.name, {
    fields: [{ name: "nombre", label: commonText("name"), required: true }],
    initial: { nombre },
    submit: t("publish"),
    onSubmit: (values, run) => run(api.post("/api/admin/datasets", values, file)),
  });

function Rows({ id }: { id: string }) {
  const dataset = useGet(api.get("/api/admin/datasets/{id}", { id }));
  return (
    <Loaded query={dataset}>
      {({ columns, rows }) => (
        <List
          rows={rows}
          searchIn={(row) => row}
          columns={columns.map((name, index): Column<string[]> => [name, (row) => row[index]])}
        />
      )}
    </Loaded>
  );
}

export function Datasets() {
  const datasets = useGet(api.get("/api/admin/datasets", {}));
  return (
    <Page
      title={title("datasets")}
      tools={<ChooseFile label={t("upload")} accept={SPREADSHEETS} onChoose={upload} />}
    >
      <List
        rows={datasets}
        searchIn={(dataset) => [dataset.name]}
        columns={[
          [commonText("name"), (dataset) => dataset.name],
          [t("columns"), (dataset) => dataset.versions.at(-1)?.columns.join(", ")],
          [t("rows"), (dataset) => formatNumber(dataset.versions.at(-1)!.total_items), "right"],
          [t("versions"), (dataset) => dataset.versions.length, "right"],
          [t("published"), (dataset) => formatDateTime(dataset.versions.at(-1)!.published_at)],
        ]}
        actions={({ id, name }) => (
          <>
            <Button variant="subtle" onClick={() => openDialog(name, () => <Rows id={id} />, "xl")}>
              {t("view")}
            </Button>
            <ChooseFile
              label={t("newVersion")}
              variant="subtle"
              accept={SPREADSHEETS}
              onChoose={(file) => upload(file, name)}
            />
          </>
        )}
      />
    </Page>
  );
}
