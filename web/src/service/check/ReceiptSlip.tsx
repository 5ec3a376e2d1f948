// A receipt or a credit note. It shows only what was issued, so that a reprint is identical.

import { Divider, Text } from "@mantine/core";
import type { Schema } from "../../shared/api";
import { formatDateTime, joinDetails } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { Amount } from "../orders";
import { t as orderText } from "../orderTexts";
import { t as serviceText } from "../texts";
import { methodLabel } from "./methods";
import { taxLabel } from "./taxLabel";
import { t } from "./texts";

type Receipt = Schema["Receipt"];

export function receiptTitle({ kind, number }: Receipt): string {
  return t("numbered", { kind: t(kind === "RECEIPT" ? "receipt" : "creditNote"), n: number });
}

function lineLabel({ qty, name, options }: Schema["ReceiptLine"]): string {
  const dish = joinDetails([name, ...options]);
  return qty ? `${qty} × ${dish}` : dish;
}

function Heading({ receipt }: { receipt: Receipt }) {
  const { kind, earlier_number } = receipt;
  const table = serviceText("table", { code: receipt.table_code });
  const issuedAt = formatDateTime(receipt.issued_at, "short", receipt.timezone);
  return (
    <div style={{ textAlign: "center" }}>
      <Text fw={700} size="xl">
        {receipt.branch_name}
      </Text>
      <Text size="sm">{joinDetails([receipt.address, receipt.phone])}</Text>
      <Text fw={650}>{receiptTitle(receipt)}</Text>
      {!!earlier_number && (
        <Text size="sm">
          {t(kind === "RECEIPT" ? "replaces" : "corrects", { n: earlier_number })}
        </Text>
      )}
      <Text size="sm">{joinDetails([table, issuedAt])}</Text>
    </div>
  );
}

export function ReceiptSlip({ receipt }: { receipt: Receipt }) {
  const { currency } = receipt;
  // A credit note's lines already hold their tax, even where it was added to the check.
  const taxes = receipt.taxes.map((tax) => ({
    ...tax,
    included: tax.included || receipt.kind === "CREDIT_NOTE",
  }));
  return (
    <div className="slip">
      <Heading receipt={receipt} />
      <Divider my="xs" />
      {receipt.lines.map((line, index) => (
        <Amount
          key={index}
          label={lineLabel(line)}
          cents={line.total_cents}
          currency={currency}
          showsZero
        />
      ))}
      <Divider my="xs" />
      <Amount label={orderText("discounts")} cents={-receipt.discount_cents} currency={currency} />
      {taxes.map((tax, index) => (
        <Amount key={index} label={taxLabel(tax)} cents={tax.tax_cents} currency={currency} />
      ))}
      <Amount label={commonText("total")} cents={receipt.total_cents} currency={currency} isMain />
      <Divider my="xs" />
      {receipt.payments.map((payment, index) => {
        const method = methodLabel(payment);
        const tip = joinDetails([orderText("tip"), method]);
        return (
          <div key={index}>
            <Amount label={method} cents={payment.amount_cents} currency={currency} />
            <Amount label={tip} cents={payment.tip_cents} currency={currency} />
            <Amount label={t("change")} cents={payment.change_cents} currency={currency} />
          </div>
        );
      })}
      <Amount
        label={orderText("writtenOff")}
        cents={receipt.written_off_cents}
        currency={currency}
      />
      <Text size="sm" ta="center" mt="sm">
        {t("notATaxInvoice")}
      </Text>
    </div>
  );
}
