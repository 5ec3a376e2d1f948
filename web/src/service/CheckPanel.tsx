// A check with its payments, its actions and its printed receipt.

import { Button, Divider, Group, Stack, Text } from "@mantine/core";
import { api, type Schema } from "../shared/api";
import { openDialog } from "../shared/dialogs";
import { formatDateTime, formatMoney, formatTime, joinDetails, sum } from "../shared/format";
import { Printout } from "../shared/Printout";
import { useGet } from "../shared/queries";
import { hasPermission } from "../shared/session";
import { Loaded } from "../shared/status";
import { useNow } from "../shared/useNow";
import type { Branch } from "./branch";
import { Amount, CheckTotals, LineRow } from "./orders";
import { t as orderText } from "./orderTexts";
import {
  type Check,
  openDiscountDialog,
  openPaymentDialog,
  openRefundDialog,
} from "./paymentDialogs";
import { SplitCheck } from "./SplitCheck";
import { t } from "./texts";

export interface SplitterProps {
  check: Check;
  tableCode: string;
  diners: Schema["Diner"][];
}

function CheckLines({ check }: { check: Check }) {
  return (
    <>
      <div>
        {check.items.map((item) => (
          <LineRow key={item.id} line={item} />
        ))}
      </div>
      <Divider my={4} />
      <CheckTotals check={check} />
    </>
  );
}

interface PaymentRowProps {
  check: Check;
  payment: Check["payments"][number];
  mayRefund: boolean;
}

function PaymentRow({ check, payment, mayRefund }: PaymentRowProps) {
  const { id, method, paid_at, amount_cents } = payment;
  const refunds = check.refunds.filter(({ payment_id }) => payment_id === id);
  const refundable = amount_cents - sum(refunds.map((refund) => refund.amount_cents));
  return (
    <Group justify="space-between" className="notice" data-tone="gray" wrap="nowrap">
      {[orderText(method), formatTime(paid_at), formatMoney(amount_cents)].join(" · ")}
      {mayRefund && refundable > 0 && (
        <Button
          variant="default"
          flex="none"
          onClick={() => openRefundDialog(check.session_id, id, refundable)}
        >
          {t("refund")}
        </Button>
      )}
    </Group>
  );
}

interface ReceiptProps {
  branch: Branch;
  check: Check;
  tableCode: string;
}

function Receipt({ branch, check, tableCode }: ReceiptProps) {
  const now = useNow(30_000);
  const date = check.payments.at(-1)?.paid_at ?? now;
  return (
    <div style={{ width: "72mm" }}>
      <Text fw={700} size="xl" ta="center">
        {branch.name}
      </Text>
      <Text ta="center">{joinDetails([branch.address, branch.phone])}</Text>
      <Text ta="center" mb="sm">
        {t("table", { code: tableCode })} · {formatDateTime(date)}
      </Text>
      <CheckLines check={check} />
      {check.payments.map((payment) => (
        <Amount key={payment.id} label={orderText(payment.method)} cents={payment.amount_cents} />
      ))}
      <Text size="xs" mt="sm">
        {check.check_id}
      </Text>
    </div>
  );
}

interface Props {
  branch: Branch;
  checkId: string;
  tableCode: string;
  diners?: Schema["Diner"][];
}

export function CheckPanel({ branch, checkId, tableCode, diners = [] }: Props) {
  const query = useGet(api.get("/api/billing/check/{id}", { id: checkId }));
  const mayAdjust = hasPermission("adjust_bills", branch.id);
  return (
    <Loaded query={query}>
      {(check) => (
        <Stack gap="sm">
          <CheckLines check={check} />
          {check.payments.map((payment) => (
            <PaymentRow key={payment.id} check={check} payment={payment} mayRefund={mayAdjust} />
          ))}
          {check.remaining_cents > 0 && (
            <Group grow gap="xs">
              {mayAdjust && (
                <Button variant="default" px="xs" onClick={() => openDiscountDialog(check)}>
                  {t("discount")}
                </Button>
              )}
              <Button
                variant="default"
                px="xs"
                onClick={() =>
                  openDialog(t("split"), () => (
                    <SplitCheck check={check} tableCode={tableCode} diners={diners} />
                  ))
                }
              >
                {t("split")}
              </Button>
              <Button
                px="xs"
                onClick={() =>
                  openPaymentDialog(check, tableCode, { amount_cents: check.remaining_cents })
                }
              >
                {t("pay")}
              </Button>
            </Group>
          )}
          <Button variant="default" onClick={() => print()}>
            {t("receipt")}
          </Button>
          <Printout>
            <Receipt branch={branch} check={check} tableCode={tableCode} />
          </Printout>
        </Stack>
      )}
    </Loaded>
  );
}
