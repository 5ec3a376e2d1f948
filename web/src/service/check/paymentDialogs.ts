import { api, type Schema } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import { formatMoney } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { notify } from "../../shared/notify";
import type { Branch } from "../branch";
import { commandDetails } from "../commands";
import type { Session } from "../floor";
import { t as orderText } from "../orderTexts";
import { reasonField } from "../reasonField";
import { t } from "../texts";
import { isCash, methodChoice, methodField, parseMethodChoice } from "./methods";
import { t as checkText } from "./texts";

export interface CheckContext {
  branch: Branch;
  session: Session;
  check: Schema["Check"];
}

type Share = Pick<Schema["NewPayment"], "amount_cents" | "diner_id" | "lines">;
type PaymentValues = Omit<Schema["NewPayment"], "manual_method"> & { method: string };

export function openPaymentDialog(
  { branch, session, check }: CheckContext,
  share: Share,
  onPaid?: () => void,
) {
  openFormDialog<PaymentValues>(t("pay"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money", required: true },
      methodField(branch),
      { name: "tip_cents", label: orderText("tip"), kind: "money" },
      {
        name: "tendered_cents",
        label: t("tendered"),
        kind: "money",
        isVisible: (values) => isCash(values.method),
      },
    ],
    initial: { ...share, id: newId(), check_id: check.check_id, method: "CASH" },
    submit: t("pay"),
    onSubmit: async ({ method, ...values }, run) => {
      const payment = {
        ...values,
        ...parseMethodChoice(method),
        tendered_cents: isCash(method) ? values.tendered_cents : null,
      };
      const label = `${t("pay")} ${formatMoney(payment.amount_cents)}`;
      await run(
        api.post("/api/waiter/payments/manual", {}, payment),
        commandDetails(session, label),
      );
      const change =
        (payment.tendered_cents ?? 0) - payment.amount_cents - (payment.tip_cents ?? 0);
      if (change > 0) {
        notify(t("change", { amount: formatMoney(change) }));
      }
      onPaid?.();
    },
  });
}

export function openTipDialog({ branch, session, check }: CheckContext) {
  const title = checkText("addTip");
  const lastManual = check.payments.findLast((payment) => payment.method !== "MERCADO_PAGO");
  const method = lastManual ? methodChoice(lastManual) : "CASH";
  openFormDialog<PaymentValues>(title, {
    fields: [
      { name: "tip_cents", label: t("amount"), kind: "money", required: true },
      methodField(branch),
      { name: "reason", label: commonText("reason") },
    ],
    initial: { id: newId(), check_id: check.check_id, amount_cents: 0, method },
    onSubmit: ({ method, ...values }, run) => {
      const tip = { ...values, ...parseMethodChoice(method) };
      return run(api.post("/api/waiter/payments/manual", {}, tip), commandDetails(session, title));
    },
  });
}

export function openDiscountDialog({ session, check }: CheckContext) {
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
      reasonField(),
    ],
    initial: { id: newId() },
    onSubmit: (values, run) => {
      const call = api.post("/api/billing/check/{id}/discounts", { id: check.check_id }, values);
      return run(call, commandDetails(session, t("discount")));
    },
  });
}
