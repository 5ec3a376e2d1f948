import { api, type ResponseOf, type Schema, send } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import { type Field, toOptions, type Values } from "../../shared/fields";
import { commonText } from "../../shared/i18n";
import { saveFile } from "../../shared/saveFile";
import { t } from "./texts";
import { fetchVersion } from "./versions";

export type FormSummary = ResponseOf<"/forms/{id}">;

interface ExportOptions extends Values {
  format: Schema["ExportFormat"];
  group?: string;
  exact?: boolean;
}

const isFlat = ({ format }: Values) => format === "csv" || format === "geojson";
const hasCsv = ({ format }: Values) => format === "csv" || format === "zip";

function exportFields(languages: string[]): Field[] {
  const labelOptions = languages.length
    ? toOptions(languages, String)
    : [{ value: "default", label: t("mainLanguage") }];
  return [
    {
      name: "format",
      label: t("format"),
      kind: "one",
      required: true,
      options: toOptions(["xlsx", "csv", "geojson", "zip"], (format) => format.toUpperCase()),
    },
    { name: "from", label: commonText("from"), kind: "date" },
    { name: "to", label: commonText("to"), kind: "date" },
    { name: "group", label: t("groupRows"), isVisible: isFlat },
    { name: "labels", label: t("labels"), hint: t("labelsIs"), kind: "one", options: labelOptions },
    { name: "split_choices", label: t("splitChoices"), kind: "check" },
    { name: "details", label: t("details"), kind: "check" },
    { name: "semicolons", label: t("semicolons"), kind: "check", isVisible: hasCsv },
    { name: "exact", label: t("exact"), hint: t("exactIs"), kind: "check", isVisible: hasCsv },
  ];
}

export async function exportEntries({
  id_formulario: id,
  nombre,
  versions,
}: FormSummary): Promise<void> {
  const latest = versions.at(-1);
  const version = latest && (await fetchVersion(id, latest.id_index_version));
  openFormDialog<ExportOptions>(`${t("export")} · ${nombre}`, {
    fields: exportFields(version?.idiomas ?? []),
    initial: { format: "xlsx" },
    submit: t("download"),
    onSubmit: async (values) => {
      const group = isFlat(values) ? values.group : undefined;
      const exact = hasCsv(values) ? values.exact : undefined;
      const file = await send(api.get("/forms/{id}/export", { id, ...values, group, exact }));
      saveFile(file, `${nombre}.${values.format}`);
    },
  });
}
