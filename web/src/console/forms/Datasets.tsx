import { Button, Stack } from "@mantine/core";
import { api } from "../../shared/api";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { formatDateTime, formatNumber } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded, Notice } from "../../shared/status";
import { ChooseFile, SPREADSHEETS } from "../inputs";
import { Page } from "../layout";
import { type Column, List } from "../List";
import { title } from "../titles";
import { t } from "./texts";

const DATASET_FILES = `${SPREADSHEETS},.geojson,.json,.xml`;

function showWarnings(warnings: string[]): void {
  openDialog(t("warnings"), () => (
    <Stack gap="xs">
      {warnings.map((warning, index) => (
        <Notice key={index}>{warning}</Notice>
      ))}
    </Stack>
  ));
}

const upload = (file: File, nombre = file.name.replace(/\.\w+$/, "")) =>
  openFormDialog<{ nombre: string }>(file.name, {
    fields: [{ name: "nombre", label: commonText("name"), required: true }],
    initial: { nombre },
    submit: t("publish"),
    onSubmit: async (values, run) => {
      const uploaded = await run(api.post("/api/admin/datasets", values, file));
      if (uploaded?.warnings.length) {
        showWarnings(uploaded.warnings);
      }
    },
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
      tools={<ChooseFile label={t("upload")} accept={DATASET_FILES} onChoose={upload} />}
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
              accept={DATASET_FILES}
              onChoose={(file) => upload(file, name)}
            />
          </>
        )}
      />
    </Page>
  );
}
