// A check's discounts, payments, refunds and write-offs, each with what can be done about it.

import { Button, Card, Group, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { api, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { formatMoney, formatTime, joinDetails } from "../../shared/format";
import { hasPermission } from "../../shared/session";
import { Amount } from "../orders";
import { t as orderText } from "../orderTexts";
import { t as serviceText } from "../texts";
import { changeMethod, withdrawDiscount, withdrawWriteOff } from "./correctionDialogs";
import { methodLabel } from "./methods";
import type { CheckContext } from "./paymentDialogs";
import { issueAndShow } from "./receiptDialog";
import { openRefundDialog, refundableOf } from "./refundDialog";
import { t } from "./texts";

interface EntryProps {
  label: string;
  cents: number;
  details: (string | null | undefined)[];
  actions?: ReactNode;
}

function Entry({ label, cents, details, actions }: EntryProps) {
  return (
    <Card component="article" p="sm">
      <Amount label={label} cents={cents} isMain />
      <Text size="sm" c="dimmed">
        {joinDetails(details)}
      </Text>
      {actions && (
        <Group gap="xs" justify="flex-end" mt={6}>
          {actions}
        </Group>
      )}
    </Card>
  );
}

function tipDetail(cents?: number): string | null {
  return cents ? t("tipOf", { amount: formatMoney(cents) }) : null;
}

function PaymentEntry({ payment, ...context }: CheckContext & { payment: Schema["Payment"] }) {
  const refundable = refundableOf(context, payment);
  const hasMoneyLeft = refundable.amountCents + refundable.tipCents > 0;
  const mayAdjust = hasPermission("adjust_bills", context.branch.id);
  const isTipOnly = payment.amount_cents === 0;
  const kind = isTipOnly ? orderText("tip") : t("payment");
  const tip = isTipOnly ? null : tipDetail(payment.tip_cents);
  const actions = (
    <>
      {payment.method !== "MERCADO_PAGO" && (
        <Button variant="default" onClick={() => changeMethod(context, payment)}>
          {t("changeMethod")}
        </Button>
      )}
      <Button variant="default" onClick={() => openRefundDialog(refundable)}>
        {serviceText("refund")}
      </Button>
    </>
  );
  return (
    <Entry
      label={joinDetails([kind, methodLabel(payment)])}
      cents={isTipOnly ? payment.tip_cents : payment.amount_cents}
      details={[formatTime(payment.paid_at), tip, payment.reason]}
      actions={mayAdjust && hasMoneyLeft && actions}
    />
  );
}

function RefundEntry({ refund, branch }: CheckContext & { refund: Schema["Refund"] }) {
  const run = useRun();
  const issue = api.post("/api/billing/refunds/{id}/credit-note", { id: refund.id }, {});
  const mayIssue = !refund.reopens && hasPermission("adjust_bills", branch.id);
  const outcome = refund.reopens ? t("owedAgain") : null;
  return (
    <Entry
      label={joinDetails([t("refund"), methodLabel(refund)])}
      cents={refund.amount_cents}
      details={[
        formatTime(refund.refunded_at),
        tipDetail(refund.tip_cents),
        refund.reason,
        outcome,
      ]}
      actions={
        mayIssue && (
          <ActionButton variant="default" action={() => issueAndShow(issue, run)}>
            {t("creditNote")}
          </ActionButton>
        )
      }
    />
  );
}

export function CheckEntries(context: CheckContext) {
  const { branch, session, check } = context;
  const mayWithdraw = !session.closed_at && hasPermission("adjust_bills", branch.id);
  const withdrawButton = (withdraw: () => void) =>
    mayWithdraw && (
      <Button variant="default" onClick={withdraw}>
        {t("withdraw")}
      </Button>
    );
  return (
    <>
      {check.discounts.map((discount) => (
        <Entry
          key={discount.id}
          label={serviceText("discount")}
          cents={discount.amount_cents}
          details={[formatTime(discount.granted_at), discount.reason]}
          actions={withdrawButton(() => withdrawDiscount(session, discount))}
        />
      ))}
      {check.payments.map((payment) => (
        <PaymentEntry key={payment.id} payment={payment} {...context} />
      ))}
      {check.refunds.map((refund) => (
        <RefundEntry key={refund.id} refund={refund} {...context} />
      ))}
      {check.write_offs.map((writeOff) => (
        <Entry
          key={writeOff.id}
          label={orderText("writtenOff")}
          cents={writeOff.amount_cents}
          details={[formatTime(writeOff.at), writeOff.reason]}
          actions={withdrawButton(() => withdrawWriteOff(session, writeOff))}
        />
      ))}
    </>
  );
}
