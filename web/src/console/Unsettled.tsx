// Online payments that need a manager: overpayments, disputes, and refunds that are not done.

import { Button, Group } from "@mantine/core";
import type { Branch } from "../service/branch";
import { openRefundDialog } from "../service/check/refundDialog";
import { t as serviceText } from "../service/texts";
import { api, type Schema } from "../shared/api";
import { formatDateTime, formatMoney } from "../shared/format";
import { commonText, texts } from "../shared/i18n";
import { useGet } from "../shared/queries";
import { Tag } from "../shared/status";
import { Panel } from "./layout";
import { List } from "./List";
import { title } from "./titles";

const t = texts({
  unsettled: [
    "Pagos en línea por resolver",
    "Online payments to settle",
    "Pagamentos online a resolver",
  ],
  what: ["Situación", "Situation", "Situação"],
  overpaid: ["Pagado de más: {{amount}}", "Overpaid: {{amount}}", "Pago a mais: {{amount}}"],
  disputed: ["En disputa", "Disputed", "Em disputa"],
  returning: ["Reembolsando {{amount}}", "Refunding {{amount}}", "Reembolsando {{amount}}"],
  failed: [
    "El reembolso falló: {{why}}",
    "The refund failed: {{why}}",
    "O reembolso falhou: {{why}}",
  ],
});

/** A pending refund hides the failed ones, so that no other is offered until its outcome is known. */
function requestToShow({ refunds }: Schema["Online"], paymentId: string) {
  const requests = refunds.filter((request) => request.payment_id === paymentId);
  return requests.find((request) => !request.failure) ?? requests.at(-1);
}

export function Unsettled({ branch }: { branch: Branch }) {
  const query = useGet(api.get("/api/admin/reports/unsettled", { branch_id: branch.id }), {
    refetchInterval: 5000,
  });
  const sessions = query.data ?? [];
  const payments = sessions.flatMap(({ online, ...session }) =>
    online.payments.map((payment) => ({
      ...session,
      ...payment,
      request: requestToShow(online, payment.id),
    })),
  );
  const rows = payments.filter(
    (payment) => payment.overpaid_cents || payment.request || payment.report.status === "DISPUTED",
  );
  if (!rows.length) {
    return null;
  }
  return (
    <Panel title={t("unsettled")}>
      <List
        rows={rows}
        columns={[
          [commonText("date"), (payment) => formatDateTime(payment.opened_at)],
          [title("tables"), (payment) => payment.table_code],
          ["Mercado Pago", (payment) => payment.report.provider_id],
          [
            t("what"),
            ({ overpaid_cents, report, request }) => (
              <Group gap={4}>
                {overpaid_cents > 0 && (
                  <Tag tone="orange">
                    {t("overpaid", { amount: formatMoney(overpaid_cents, report.currency) })}
                  </Tag>
                )}
                {report.status === "DISPUTED" && <Tag tone="red">{t("disputed")}</Tag>}
                {request?.failure && <Tag tone="red">{t("failed", { why: request.failure })}</Tag>}
                {request && !request.failure && (
                  <Tag>
                    {t("returning", { amount: formatMoney(request.amount_cents, report.currency) })}
                  </Tag>
                )}
              </Group>
            ),
          ],
        ]}
        actions={({ session_id, id, overpaid_cents, request }) => {
          const needsRefund = request ? request.failure : overpaid_cents > 0;
          if (!needsRefund) {
            return null;
          }
          const amount = request?.amount_cents ?? overpaid_cents;
          return (
            <Button
              size="xs"
              variant="subtle"
              onClick={() =>
                openRefundDialog({
                  sessionId: session_id,
                  paymentId: id,
                  amountCents: amount,
                  mayBeOwedAgain: true,
                })
              }
            >
              {serviceText("refund")}
            </Button>
          );
        }}
      />
    </Panel>
  );
}
