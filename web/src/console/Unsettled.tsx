// Online payments that need a manager: overpayments, disputes, and refunds that are not done.

import { Button, Group } from "@mantine/core";
import { refund } from "../service/CheckPanel";
import type { Branch } from "../service/Tables";
import { t as service } from "../service/texts";
import { api } from "../shared/api";
import { moment, money } from "../shared/format";
import { texts, word } from "../shared/i18n";
import { useGet } from "../shared/queries";
import { Tag } from "../shared/ui";
import { List, Panel } from "./parts";
import { title } from "./titles";

const t = texts({
  unsettled: ["Pagos en línea por resolver", "Online payments to settle", "Pagamentos online a resolver"],
  what: ["Situación", "Situation", "Situação"],
  overpaid: ["Pagado de más: {{amount}}", "Overpaid: {{amount}}", "Pago a mais: {{amount}}"],
  disputed: ["En disputa", "Disputed", "Em disputa"],
  returning: ["Reembolsando {{amount}}", "Refunding {{amount}}", "Reembolsando {{amount}}"],
  failed: ["El reembolso falló: {{why}}", "The refund failed: {{why}}", "O reembolso falhou: {{why}}"],
});

export function Unsettled({ branch }: { branch: Branch }) {
  const query = useGet(api.get("/api/admin/reports/unsettled", { branch_id: branch.id }), { refetchInterval: 5000 });
  const rows = (query.data ?? [])
    .flatMap(({ online, ...session }) =>
      online.payments.map((it) => ({
        ...session,
        ...it,
        request: online.refunds.findLast((of) => of.payment_id === it.id),
      })),
    )
    .filter((it) => it.overpaid_cents || it.request || it.report.status === "DISPUTED");
  if (!rows.length) return null;
  return (
    <Panel title={t("unsettled")}>
      <List
        rows={rows}
        columns={[
          [word("date"), (it) => moment(it.opened_at)],
          [title("tables"), (it) => it.table_code],
          ["Mercado Pago", (it) => it.report.provider_id],
          [
            t("what"),
            ({ overpaid_cents, report, request }) => (
              <Group gap={4}>
                {overpaid_cents > 0 && (
                  <Tag tone="orange">{t("overpaid", { amount: money(overpaid_cents, report.currency) })}</Tag>
                )}
                {report.status === "DISPUTED" && <Tag tone="red">{t("disputed")}</Tag>}
                {request?.failure && <Tag tone="red">{t("failed", { why: request.failure })}</Tag>}
                {request && !request.failure && (
                  <Tag>{t("returning", { amount: money(request.amount_cents, report.currency) })}</Tag>
                )}
              </Group>
            ),
          ],
        ]}
        actions={({ session_id, id, overpaid_cents, request }) =>
          (request ? request.failure : overpaid_cents > 0) && (
            <Button
              size="xs"
              variant="subtle"
              onClick={() => refund(session_id, id, request?.amount_cents ?? overpaid_cents)}
            >
              {service("refund")}
            </Button>
          )
        }
      />
    </Panel>
  );
}
