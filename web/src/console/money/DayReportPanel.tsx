import { Button, Group, Stack, Title } from "@mantine/core";
import type { Branch } from "../../service/branch";
import { api, type Schema, send } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import { commonText } from "../../shared/i18n";
import { Printout } from "../../shared/Printout";
import { saveFile } from "../../shared/saveFile";
import { SidePanel } from "../../shared/SidePanel";
import { DayReportSheet } from "./DayReportSheet";
import { t } from "./texts";

function exportCsv(branch: Branch, { id, business_day }: Schema["DayReport"]) {
  openFormDialog<{ semicolons?: boolean }>(t("exportCsv"), {
    fields: [{ name: "semicolons", label: t("semicolons"), kind: "check" }],
    onSubmit: async ({ semicolons }) => {
      const file = await send(api.get("/api/admin/days/{id}/export", { id, semicolons }));
      saveFile(file, `${branch.slug}-${business_day}.csv`);
    },
  });
}

interface Props {
  branch: Branch;
  report: Schema["DayReport"];
  onClose: () => void;
}

export function DayReportPanel({ branch, report, onClose }: Props) {
  const title = t("report", { n: report.number });
  const sheet = <DayReportSheet branchName={branch.name} report={report} />;
  return (
    <SidePanel title={title} size="46rem" onClose={onClose}>
      <Stack>
        <Group gap="xs">
          <Button onClick={() => print()}>{commonText("print")}</Button>
          <Button variant="default" onClick={() => exportCsv(branch, report)}>
            {t("exportCsv")}
          </Button>
        </Group>
        {sheet}
      </Stack>
      <Printout>
        <Title order={2}>{title}</Title>
        {sheet}
      </Printout>
    </SidePanel>
  );
}
