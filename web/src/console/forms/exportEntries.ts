import { api, type ResponseOf, type Schema, send } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import { toOptions } from "../../shared/fields";
import { commonText } from "../../shared/i18n";
import { saveFile } from "../../shared/saveFile";
import { t } from "./texts";

export type FormSummary = ResponseOf<"/forms/{id}">;

export function exportEntries({ id_formulario: id, nombre }: FormSummary): void {
  const isFlat = (values: Record<string, unknown>) =>
    values.format === "csv" || values.format === "geojson";
  openFormDialog<{ format: Schema["ExportFormat"]; group?: string; semicolons?: boolean }>(
    `${t("export")} · ${nombre}`,
    {
      fields: [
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
        {
          name: "semicolons",
          label: t("semicolons"),
          kind: "check",
          isVisible: (values) => values.format === "csv" || values.format === "zip",
        },
      ],
      initial: { format: "xlsx" },
      submit: t("download"),
      onSubmit: async (values) => {
        const group = isFlat(values) ? values.group : undefined;
        const file = await send(api.get("/forms/{id}/export", { id, ...values, group }));
        saveFile(file, `${nombre}.${values.format}`);
      },
    },
  );
}
