import { api, type Schema } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import { type Field, toOptions } from "../../shared/fields";
import { formatMoney, sum } from "../../shared/format";
import { newId } from "../../shared/ids";
import { Problem } from "../../shared/problem";
import { reasonField } from "../reasonField";
import { t as serviceText } from "../texts";
import type { CheckContext } from "./paymentDialogs";
import { t } from "./texts";
import { chosenUnits, dishName, type UnitCounts, unitsIn } from "./units";

interface RefundableLine {
  line: Schema["Charge"];
  cents: number;
}

/** What is left to return of one payment. */
interface Refundable {
  sessionId: string;
  paymentId: string;
  amountCents: number;
  tipCents?: number;
  lines?: RefundableLine[];
  mayBeOwedAgain: boolean;
}

type RefundValues = Schema["NewRefund"] & { by: "byAmount" | "byDishes"; counts: UnitCounts };

export function refundableOf({ session, check }: CheckContext, payment: Schema["Payment"]) {
  const refunds = check.refunds.filter((refund) => refund.payment_id === payment.id);
  const lines = check.items.map((line) => {
    const allocation = line.allocations.find(({ payment_id }) => payment_id === payment.id);
    return { line, cents: allocation?.refundable_cents ?? 0 };
  });
  return {
    sessionId: session.id,
    paymentId: payment.id,
    amountCents: payment.amount_cents - sum(refunds.map((refund) => refund.amount_cents)),
    tipCents: payment.tip_cents - sum(refunds.map((refund) => refund.tip_cents ?? 0)),
    lines: lines.filter(({ cents }) => cents > 0),
    mayBeOwedAgain: !session.closed_at,
  } satisfies Refundable;
}

function lineField({ line, cents }: RefundableLine): Field {
  const max = unitsIn(line, cents);
  return {
    name: `counts.${line.id}`,
    label: dishName(line),
    hint: t("toRefund", { n: max, amount: formatMoney(cents) }),
    kind: "counter",
    max,
    isVisible: (values) => values.by === "byDishes",
  };
}

function refundFields(refundable: Refundable): Field[] {
  const { amountCents, tipCents = 0, lines = [], mayBeOwedAgain } = refundable;
  return [
    {
      name: "by",
      label: t("whatToReturn"),
      kind: "one",
      required: true,
      options: toOptions(["byAmount", "byDishes"], t),
      isVisible: () => lines.length > 0,
    },
    {
      name: "amount_cents",
      label: serviceText("amount"),
      hint: t("upTo", { amount: formatMoney(amountCents) }),
      kind: "money",
      required: true,
      isVisible: (values) => values.by !== "byDishes" && amountCents > 0,
    },
    ...lines.map(lineField),
    {
      name: "tip_cents",
      label: t("tipToReturn"),
      hint: t("upTo", { amount: formatMoney(tipCents) }),
      kind: "money",
      required: amountCents === 0,
      isVisible: () => tipCents > 0,
    },
    reasonField(),
    {
      name: "reopens",
      label: serviceText("reopens"),
      hint: tipCents > 0 ? t("owedAgainIs") : undefined,
      kind: "check",
      isVisible: () => mayBeOwedAgain,
    },
  ];
}

function toRefund({ by, counts, amount_cents, ...values }: RefundValues): Schema["NewRefund"] {
  if (by === "byAmount") {
    return { ...values, amount_cents };
  }
  const lines = chosenUnits(counts);
  if (!lines.length) {
    throw new Problem({ status: 422, code: "no_dish_chosen" });
  }
  return { ...values, lines };
}

export function openRefundDialog(refundable: Refundable) {
  const { sessionId, paymentId, amountCents } = refundable;
  const title = serviceText("refund");
  openFormDialog<RefundValues>(title, {
    fields: refundFields(refundable),
    initial: { id: newId(), by: "byAmount", counts: {}, amount_cents: amountCents },
    submit: title,
    isDangerous: true,
    onSubmit: (values, run) => {
      const refund = toRefund(values);
      const call = api.post("/api/billing/payments/{id}/refunds", { id: paymentId }, refund);
      return run(call, { label: title, about: sessionId });
    },
  });
}
