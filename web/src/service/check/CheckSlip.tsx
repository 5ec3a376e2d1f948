import { Divider, Text } from "@mantine/core";
import { formatDateTime, joinDetails } from "../../shared/format";
import { useNow } from "../../shared/useNow";
import { Amount, CheckTotals, LineRow } from "../orders";
import { t as serviceText } from "../texts";
import { methodLabel } from "./methods";
import type { CheckContext } from "./paymentDialogs";
import { t } from "./texts";

/** The check as it stands, to take to the table. Unlike a receipt, it has no number. */
export function CheckSlip({ branch, session, check }: CheckContext) {
  const now = useNow(30_000);
  const date = check.payments.at(-1)?.paid_at ?? now;
  return (
    <div className="slip">
      <Text fw={700} size="xl" ta="center">
        {branch.name}
      </Text>
      <Text ta="center">{joinDetails([branch.address, branch.phone])}</Text>
      <Text ta="center" mb="sm">
        {serviceText("table", { code: session.table_code })} · {formatDateTime(date)}
      </Text>
      {check.items.map((item) => (
        <LineRow key={item.id} line={item} />
      ))}
      <Divider my={4} />
      <CheckTotals check={check} />
      {check.payments.map((payment) => (
        <Amount key={payment.id} label={methodLabel(payment)} cents={payment.amount_cents} />
      ))}
      <Text size="sm" ta="center" mt="sm">
        {t("notATaxInvoice")}
      </Text>
      <Text size="xs" ta="center">
        {check.check_id}
      </Text>
    </div>
  );
}
