// The commands that a waiter's outbox can show and correct while they wait.

import { api } from "../shared/api";
import type { CommandNote, Session, Table } from "./floor";
import { type Line, newItem, summary } from "./lines";
import { t } from "./texts";

export function seatCommand(table: Table, sessionId: string, diners: number) {
  const call = api.post(
    "/api/waiter/tables/{id}/activate",
    { id: table.id },
    { id: sessionId, diner_count: diners },
  );
  const note: CommandNote = { kind: "seat", table, sessionId, diners };
  return { call, label: `${t("seat")} · ${table.code}`, about: sessionId, note };
}

export function roundCommand(sessionId: string, tableCode: string, roundId: string, lines: Line[]) {
  const round = { id: roundId, items: lines.map(newItem) };
  const call = api.post("/api/waiter/sessions/{id}/rounds", { id: sessionId }, round);
  const note: CommandNote = { kind: "round", roundId, tableCode, lines };
  return { call, label: `${tableCode} · ${summary(lines)}`, about: sessionId, note };
}

/** The label and subject that a party's command has in the outbox. */
export const commandDetails = (session: Session, what: string) => ({
  label: `${what} · ${session.table_code}`,
  about: session.id,
});
