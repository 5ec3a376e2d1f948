// A branch's tables and parties, and how socket messages change them.

import type { Saved, Schema } from "../shared/api";
import { upsert } from "../shared/live";
import type { OutboxItem } from "../shared/outbox";
import { isInGroup, type Message } from "../shared/sockets";
import type { Line } from "./lines";

export type Table = Saved<Schema["Table"]>;
export type Session = Schema["TableSession"];

export type FloorSocket = "admin" | "waiter";

export interface Floor {
  sectors: Saved<Schema["Sector"]>[];
  tables: Table[];
  sessions: Session[];
}

/**
 * What a waiting command will do, so that the floor can show it already. Stored in the outbox, so
 * its fields must keep their names.
 */
export type CommandNote =
  | { kind: "seat"; table: Table; sessionId: string; diners: number }
  | { kind: "round"; roundId: string; tableCode: string; lines: Line[] };

export function reduceSession(session: Session, message: Message<FloorSocket | "diner">): Session {
  if (message.type === "TABLE_STATUS_CHANGED") {
    const { session_id, status } = message.entity;
    return session_id ? { ...session, status } : session;
  }
  if (isInGroup(message, "ROUND")) {
    return { ...session, rounds: upsert(session.rounds, message.entity) };
  }
  if (isInGroup(message, "TICKET")) {
    return { ...session, rounds: session.rounds.map((round) => withTicket(round, message.entity)) };
  }
  if (isInGroup(message, "SERVICE")) {
    return { ...session, calls: upsert(session.calls, message.entity) };
  }
  if (isInGroup(message, "DINER")) {
    return { ...session, diners: upsert(session.diners, message.entity) };
  }
  if (isInGroup(message, "CHECK")) {
    return { ...session, check_id: message.entity.check_id };
  }
  return session;
}

export function withTicket(
  round: Schema["Round"],
  { id, status }: Schema["TicketView"],
): Schema["Round"] {
  return {
    ...round,
    tickets: round.tickets.map((ticket) => (ticket.id === id ? { ...ticket, status } : ticket)),
  };
}

function withRecord<R extends Table | Floor["sectors"][number]>(records: R[], record: R): R[] {
  return upsert(records, record).filter((other) => !other.deleted);
}

export function reduceFloor(
  floor: Floor | undefined,
  message: Message<FloorSocket>,
): Floor | undefined {
  if (message.type === "SNAPSHOT") {
    return message.entity;
  }
  if (!floor) {
    return undefined;
  }

  if (isInGroup(message, "ENTITY") && message.entity_type === "table") {
    return { ...floor, tables: withRecord(floor.tables, message.entity) };
  }
  if (isInGroup(message, "ENTITY") && message.entity_type === "sector") {
    return { ...floor, sectors: withRecord(floor.sectors, message.entity) };
  }
  if (!("session_id" in message)) {
    return floor;
  }

  if (message.type === "TABLE_SESSION_STARTED" || message.type === "TABLE_MOVED") {
    return { ...floor, sessions: upsert(floor.sessions, message.entity) };
  }
  if (message.type === "TABLE_CLEARED") {
    return {
      ...floor,
      sessions: floor.sessions.filter((session) => session.id !== message.session_id),
    };
  }
  return {
    ...floor,
    sessions: floor.sessions.map((session) =>
      session.id === message.session_id ? reduceSession(session, message) : session,
    ),
  };
}

function provisionalSession(note: CommandNote & { kind: "seat" }, savedAt: number): Session {
  const { table } = note;
  return {
    id: note.sessionId,
    table_id: table.id,
    table_code: table.code ?? "",
    branch_id: table.branch_id,
    sector_id: table.sector_id,
    diner_count: note.diners,
    status: "SEATED",
    opened_at: new Date(savedAt).toISOString(),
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
}

/** Adds the parties that this device has seated and the socket has not reported yet. */
export function withUnsent(floor: Floor, unsent: OutboxItem<CommandNote>[]): Floor {
  const sessions = [...floor.sessions];
  for (const { note, state, savedAt } of unsent) {
    if (note?.kind !== "seat" || state === "refused") {
      continue;
    }
    const isOccupied = floor.sessions.some((session) => session.table_id === note.table.id);
    if (!isOccupied) {
      sessions.push(provisionalSession(note, savedAt));
    }
  }
  return { ...floor, sessions };
}

export function openCalls(session?: Session): Schema["ServiceCall"][] {
  return session?.calls.filter((call) => call.status !== "CLOSED") ?? [];
}

const URGENCY_BY_STATUS: Partial<Record<Session["status"], number>> = {
  CHECK_REQUESTED: 1,
  ORDER_PENDING: 2,
  READY_AND_IN_KITCHEN: 3,
  READY: 4,
};
const UNANSWERED_CALL_URGENCY = 5;

/** Higher is more urgent. 0 means that the table needs nothing. */
export function urgency(session?: Session): number {
  if (!session) {
    return 0;
  }
  if (session.calls.some((call) => call.status === "OPEN")) {
    return UNANSWERED_CALL_URGENCY;
  }
  return URGENCY_BY_STATUS[session.status] ?? 0;
}
