// The diner's table, live, with their own changes to the cart shown before the server has answered.

import { reduceSession, type Session } from "../service/floor";
import { type Line, newItem } from "../service/lines";
import { api } from "../shared/api";
import { useLive, type View } from "../shared/live";
import type { Command, OutboxItem } from "../shared/outbox";
import { refetch, useGet } from "../shared/queries";
import { isInGroup, type Message } from "../shared/sockets";
import { playSound } from "../shared/sound";
import { type Visit, visit as current } from "./visit";

export type CartLine = Line & { id?: string };

export interface Seat {
  dinerId: string;
  session: Session;
  joinCode?: string;
  lines: CartLine[];
  /** The cart on screen includes changes that the server has not confirmed. */
  hasUnconfirmedChanges: boolean;
}

interface Party {
  session: Session;
}

function reduce(party: Party | undefined, message: Message<"diner">): Party | undefined {
  if (message.type === "SNAPSHOT") {
    return message.entity;
  }
  if (!party) {
    return undefined;
  }
  if (message.type === "TABLE_MOVED") {
    return { session: message.entity };
  }
  if (isInGroup(message, "CART")) {
    return { session: { ...party.session, cart: message.entity } };
  }
  return { session: reduceSession(party.session, message) };
}

/** The server merges cart lines that have the same key. */
const mergeKey = (line: Line) =>
  JSON.stringify([
    line.diner_id,
    line.product_id,
    line.notes ?? "",
    line.modifiers.map((modifier) => modifier.id).sort(),
  ]);

function withChange(lines: CartLine[], change: CartLine): CartLine[] {
  const index = lines.findIndex((line) =>
    change.id ? line.id === change.id : mergeKey(line) === mergeKey(change),
  );
  if (index < 0) {
    return change.id ? lines : [...lines, change];
  }
  const updated = lines.with(index, { ...change, id: lines[index]!.id });
  return updated.filter((line) => line.qty > 0);
}

/**
 * A change holds its line's final state, so applying one that the socket has reported is harmless.
 */
export function withChanges(lines: CartLine[], changes: CartLine[]): CartLine[] {
  return changes.reduce(withChange, lines);
}

const label = (line: Line) => `${line.qty} × ${line.product_name}`;

export function addLineCommand({ lines, dinerId }: Seat, line: Line): Command<CartLine> {
  const dinerLine = { ...line, diner_id: dinerId };
  const existing = lines.find((other) => mergeKey(other) === mergeKey(dinerLine));
  const qty = line.qty + (existing?.qty ?? 0);
  return {
    call: api.post("/api/diner/cart/items", {}, newItem(line)),
    label: label(line),
    note: { ...dinerLine, qty },
  };
}

export function changeLineCommand(line: CartLine): Command<CartLine> {
  const id = line.id!;
  const { qty, notes, modifier_ids } = newItem(line);
  const call = qty
    ? api.patch("/api/diner/cart/items/{id}", { id }, { qty, notes: notes ?? "", modifier_ids })
    : api.delete("/api/diner/cart/items/{id}", { id });
  return { call, label: label(line), note: line };
}

function handleMessage(message: Message<"diner">): void {
  const { type } = message;
  if (type === "SNAPSHOT" || type === "CART_CLEARED" || isInGroup(message, "ROUND")) {
    refetch("/api/diner/session");
  }
  if (type === "SNAPSHOT" || isInGroup(message, "ROUND", "CHECK", "PAYMENT")) {
    refetch("/api/diner/check");
  }
  if (type === "ROUND_READY" || type === "CART_PROPOSED") {
    playSound("news");
  }
  if (type === "TABLE_MOVED") {
    current.set({ ...current.get()!, table: message.entity.table_code });
  }
}

export function useSeat(
  visit: Visit | undefined,
  items: OutboxItem<CartLine>[],
): { seat?: Seat; view: View<unknown> } {
  const view = useLive(visit ? "diner" : null, reduce, {
    cacheKey: visit && `table ${visit.dinerId}`,
    onMessage: handleMessage,
  });
  // The diner's socket does not report a round until the kitchen starts it, so rounds are polled.
  const polled = useGet(visit && api.get("/api/diner/session", {}), {
    refetchInterval: 15_000,
  }).data;
  if (!visit || !view.state) {
    return { view };
  }
  const changes = items.flatMap(({ state, position = 0, note }) => {
    const isUnconfirmed = state === "waiting" || (state === "sent" && position > view.position);
    return note && isUnconfirmed ? [note] : [];
  });
  const session = { ...view.state.session, rounds: polled?.rounds ?? view.state.session.rounds };
  const lines = withChanges(session.cart.items, changes);
  return {
    view,
    seat: {
      dinerId: visit.dinerId,
      session,
      joinCode: polled?.join_code,
      lines,
      hasUnconfirmedChanges: changes.length > 0,
    },
  };
}
