import { api, type Schema } from "../shared/api";
import { openFormDialog } from "../shared/dialogs";
import { toOptions } from "../shared/fields";
import { formatMoney } from "../shared/format";
import { commonText } from "../shared/i18n";
import { newId } from "../shared/ids";
import { notify } from "../shared/notify";
import { t as orderText } from "./orderTexts";
import { t } from "./texts";

export type Check = Schema["Check"];
type Share = Pick<Schema["NewPayment"], "amount_cents" | "diner_id" | "item_ids">;

export function openPaymentDialog(
  check: Check,
  tableCode: string,
  share: Share,
  onPaid?: () => void,
) {
  openFormDialog<Schema["NewPayment"]>(t("pay"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money", required: true },
      {
        name: "manual_method",
        label: t("method"),
        kind: "one",
        required: true,
        options: toOptions(["CASH", "CARD", "TRANSFER"], orderText),
      },
      { name: "tip_cents", label: orderText("tip"), kind: "money" },
      {
        name: "tendered_cents",
        label: t("tendered"),
        kind: "money",
        isVisible: (values) => values.manual_method === "CASH",
      },
    ],
    initial: { ...share, id: newId(), check_id: check.check_id, manual_method: "CASH" },
    submit: t("pay"),
    onSubmit: async (values, run) => {
      const payment = {
        ...values,
        tendered_cents: values.manual_method === "CASH" ? values.tendered_cents : null,
      };
      const label = `${t("pay")} ${formatMoney(payment.amount_cents)} · ${tableCode}`;
      await run(api.post("/api/waiter/payments/manual", {}, payment), {
        label,
        about: check.session_id,
      });
      const change =
        (payment.tendered_cents ?? 0) - payment.amount_cents - (payment.tip_cents ?? 0);
      if (change > 0) {
        notify(t("change", { amount: formatMoney(change) }));
      }
      onPaid?.();
    },
  });
}

export function openDiscountDialog(check: Check) {
  openFormDialog<Schema["NewDiscount"]>(t("discount"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money" },
      { name: "percent", label: t("percent"), kind: "whole" },
      {
        name: "item_id",
        label: t("line"),
        kind: "one",
        options: check.items.map((item) => ({
          value: item.id,
          label: `${item.qty} × ${item.product_name}`,
        })),
      },
      { name: "reason", label: commonText("reason"), required: true },
    ],
    initial: { id: newId() },
    onSubmit: (values, run) =>
      run(api.post("/api/billing/check/{id}/discounts", { id: check.check_id }, values), {
        label: t("discount"),
        about: check.session_id,
      }),
  });
}

export function openRefundDialog(sessionId: string, id: string, amount_cents: number) {
  openFormDialog<Schema["NewRefund"]>(t("refund"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money", required: true },
      { name: "reason", label: commonText("reason"), required: true },
      { name: "reopens", label: t("reopens"), kind: "check" },
    ],
    initial: { id: newId(), amount_cents },
    submit: t("refund"),
    isDangerous: true,
    onSubmit: (values, run) =>
      run(api.post("/api/billing/payments/{id}/refunds", { id }, values), {
        label: t("refund"),
        about: sessionId,
      }),
  });
}
