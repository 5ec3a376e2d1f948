// A manager's corrections of a check, other than refunds and voids.

import { Text } from "@mantine/core";
import { api, type Call, type Schema, send } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import { compareNaturally, formatMoney } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { notify } from "../../shared/notify";
import { commandDetails } from "../commands";
import type { Session, Table } from "../floor";
import { reasonField } from "../reasonField";
import { methodChoice, methodField, parseMethodChoice } from "./methods";
import type { CheckContext } from "./paymentDialogs";
import { t } from "./texts";

interface Reason {
  reason: string;
}

interface Correction {
  title: string;
  explanation: string;
  toCall: (values: Reason) => Call;
}

function askForReason(session: Session, { title, explanation, toCall }: Correction) {
  openFormDialog<Reason>(title, {
    body: <Text>{explanation}</Text>,
    fields: [reasonField()],
    submit: commonText("confirm"),
    isDangerous: true,
    onSubmit: (values, run) => run(toCall(values), commandDetails(session, title)),
  });
}

export function withdrawDiscount(session: Session, { id, amount_cents }: Schema["Discount"]) {
  askForReason(session, {
    title: t("withdrawDiscount"),
    explanation: t("withdrawIs", { amount: formatMoney(amount_cents) }),
    toCall: (values) => api.post("/api/billing/discounts/{id}/withdrawal", { id }, values),
  });
}

export function writeOff(session: Session) {
  const id = newId();
  askForReason(session, {
    title: t("writeOff"),
    explanation: t("writeOffIs"),
    toCall: ({ reason }) =>
      api.post("/api/billing/sessions/{id}/write-offs", { id: session.id }, { id, reason }),
  });
}

export function withdrawWriteOff(session: Session, { id, amount_cents }: Schema["WriteOff"]) {
  askForReason(session, {
    title: t("withdrawWriteOff"),
    explanation: t("withdrawIs", { amount: formatMoney(amount_cents) }),
    toCall: (values) => api.post("/api/billing/write-offs/{id}/withdrawal", { id }, values),
  });
}

export function changeMethod({ branch, session }: CheckContext, payment: Schema["Payment"]) {
  const title = t("changeMethod");
  openFormDialog<Reason & { method: string }>(title, {
    body: <Text>{t("changeMethodIs")}</Text>,
    fields: [methodField(branch), reasonField()],
    initial: { method: methodChoice(payment) },
    onSubmit: ({ method, reason }, run) => {
      const change = { ...parseMethodChoice(method), reason };
      const call = api.post("/api/billing/payments/{id}/method", { id: payment.id }, change);
      return run(call, commandDetails(session, title));
    },
  });
}

async function fetchFreeTables(branch_id: string): Promise<Table[]> {
  const tables = (await send(api.get("/api/admin/tables", { branch_id }))) as Table[];
  const parties = await send(api.get("/api/waiter/sessions", { branch_id }));
  const takenIds = new Set(parties.map((party) => party.table_id));
  const free = tables.filter((table) => !takenIds.has(table.id));
  return free.toSorted((a, b) => compareNaturally(a.code!, b.code!));
}

export async function reopenCheck(session: Session) {
  const free = await fetchFreeTables(session.branch_id);
  if (!free.length) {
    notify(t("noFreeTable"), "red");
    return;
  }

  const own = free.find((table) => table.id === session.table_id);
  const title = t("reopen");
  openFormDialog<Schema["ReopenCheck"]>(title, {
    body: <Text>{t("reopenIs")}</Text>,
    fields: [
      {
        name: "table_id",
        label: t("whichTable"),
        hint: own ? undefined : t("tableTaken", { code: session.table_code }),
        kind: "one",
        required: true,
        options: free.map((table) => ({ value: table.id, label: table.code! })),
      },
      reasonField(),
    ],
    initial: { table_id: own?.id },
    submit: commonText("confirm"),
    onSubmit: (values, run) => {
      const call = api.post("/api/billing/sessions/{id}/reopen", { id: session.id }, values);
      return run(call, commandDetails(session, title));
    },
  });
}
