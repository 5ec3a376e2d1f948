// A branch's tables and parties, as its sockets tell them.

import type { Saved, Schema } from "../shared/api";
import { type Message, upsert } from "../shared/live";
import type { Item } from "../shared/outbox";
import type { Line } from "./orders";

export type Table = Saved<Schema["Table"]>;
export type Session = Schema["TableSession"];

export interface Floor {
  sectors: Saved<Schema["Sector"]>[];
  tables: Table[];
  sessions: Session[];
}

/** What a waiting command will have done, so that the floor can show it already. */
export type Note =
  | { kind: "seat"; table: Table; sessionId: string; diners: number }
  | { kind: "round"; roundId: string; tableCode: string; lines: Line[] };

export function inSession(session: Session, { type, entity }: Message): Session {
  if (type === "TABLE_STATUS_CHANGED") {
    const { session_id, status } = entity as { session_id: string | null; status: Session["status"] };
    return session_id ? { ...session, status } : session;
  }
  if (type.startsWith("ROUND_")) return { ...session, rounds: upsert(session.rounds, entity as Schema["Round"]) };
  if (type.startsWith("TICKET_"))
    return { ...session, rounds: session.rounds.map((round) => withTicket(round, entity as Schema["TicketView"])) };
  if (type.startsWith("SERVICE_CALL_"))
    return { ...session, calls: upsert(session.calls, entity as Schema["ServiceCall"]) };
  if (type.startsWith("DINER_")) return { ...session, diners: upsert(session.diners, entity as Schema["Diner"]) };
  if (type.startsWith("CHECK_")) return { ...session, check_id: (entity as Schema["Check"]).check_id };
  return session;
}

export function withTicket(round: Schema["Round"], { id, status }: Schema["TicketView"]): Schema["Round"] {
  return { ...round, tickets: round.tickets.map((ticket) => (ticket.id === id ? { ...ticket, status } : ticket)) };
}

export function reduceFloor(floor: Floor, message: Message): Floor {
  const { type, entity, entity_type, session_id } = message;
  if (type.startsWith("ENTITY_") && (entity_type === "table" || entity_type === "sector")) {
    const list = `${entity_type}s` as const;
    return { ...floor, [list]: upsert(floor[list] as Table[], entity as Table).filter((it) => !it.deleted) };
  }
  if (type === "TABLE_SESSION_STARTED" || type === "TABLE_MOVED")
    return { ...floor, sessions: upsert(floor.sessions, entity as Session) };
  if (type === "TABLE_CLEARED") return { ...floor, sessions: floor.sessions.filter((it) => it.id !== session_id) };
  return { ...floor, sessions: floor.sessions.map((it) => (it.id === session_id ? inSession(it, message) : it)) };
}

/** The floor with the parties that this device has seated and the socket has not told of yet. */
export function withUnsent(floor: Floor, unsent: Item<Note>[]): Floor {
  const parties = unsent.flatMap(({ note, state, savedAt }): Session[] => {
    if (note?.kind !== "seat" || state === "refused" || floor.sessions.some((it) => it.table_id === note.table.id))
      return [];
    const { id: table_id, code: table_code = "", branch_id, sector_id } = note.table;
    const empty = {
      rounds: [],
      calls: [],
      diners: [],
      payments: [],
      refunds: [],
      discounts: [],
      cart: { items: [], version: 0 },
      forgiven_cents: 0,
      currency: "",
    };
    return [
      {
        ...empty,
        id: note.sessionId,
        table_id,
        table_code,
        branch_id,
        sector_id,
        diner_count: note.diners,
        status: "SEATED",
        opened_at: new Date(savedAt).toISOString(),
      },
    ];
  });
  return { ...floor, sessions: [...floor.sessions, ...parties] };
}

export const openCalls = (session?: Session) => session?.calls.filter((call) => call.status !== "CLOSED") ?? [];

/** Higher is sooner; 0 needs nobody. */
export function urgency(session?: Session): number {
  const byStatus =
    ["CHECK_REQUESTED", "ORDER_PENDING", "READY_AND_IN_KITCHEN", "READY"].indexOf(session?.status ?? "") + 1;
  return openCalls(session).some((call) => call.status === "OPEN") ? 5 : byStatus;
}
