import { Button } from "@mantine/core";
import { api } from "../../shared/api";
import { ask, show } from "../../shared/dialogs";
import { moment, number } from "../../shared/format";
import { word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded } from "../../shared/ui";
import { ChooseFile, type Column, List, Page, SPREADSHEETS } from "../parts";
import { title } from "../titles";
import { t } from "./texts";

const upload = (file: File, nombre = file.name.replace(/\.\w+$/, "")) =>
  ask<{ nombre: string }>(file.name, {
    fields: [{ name: "nombre", label: word("name"), required: true }],
    initial: { nombre },
    submit: t("publish"),
    onSubmit: (values, run) => run(api.post("/api/admin/datasets", values, file)),
  });

function Rows({ id }: { id: string }) {
  return (
    <Loaded query={useGet(api.get("/api/admin/datasets/{id}", { id }))}>
      {({ columns, rows }) => (
        <List
          rows={rows}
          searchIn={(row) => row}
          columns={columns.map((name, n): Column<string[]> => [name, (row) => row[n]])}
        />
      )}
    </Loaded>
  );
}

export function Datasets() {
  return (
    <Page title={title("datasets")} tools={<ChooseFile label={t("upload")} accept={SPREADSHEETS} onChoose={upload} />}>
      <List
        rows={useGet(api.get("/api/admin/datasets", {}))}
        searchIn={(it) => [it.name]}
        columns={[
          [word("name"), (it) => it.name],
          [t("columns"), (it) => it.versions.at(-1)?.columns.join(", ")],
          [t("rows"), (it) => number(it.versions.at(-1)!.total_items), "right"],
          [t("versions"), (it) => it.versions.length, "right"],
          [t("published"), (it) => moment(it.versions.at(-1)!.published_at)],
        ]}
        actions={({ id, name }) => (
          <>
            <Button variant="subtle" onClick={() => show(name, () => <Rows id={id} />, "xl")}>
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
