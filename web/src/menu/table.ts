// The diner's table, live, with their own changes to the cart shown before the server has answered.

import { inSession, type Session } from "../service/floor";
import { type Line, newItem } from "../service/orders";
import { api, type Schema } from "../shared/api";
import { type Message, useLive, type View } from "../shared/live";
import type { Item, Order } from "../shared/outbox";
import { refetch, useGet } from "../shared/queries";
import { ring } from "../shared/sound";
import { type Visit, visit as current } from "./visit";

export type CartLine = Line & { id?: string };

export interface Seat {
  dinerId: string;
  session: Session;
  joinCode?: string;
  lines: CartLine[];
  /** The cart on screen includes changes that the server has not confirmed. */
  isAhead: boolean;
}

function reduce({ session }: { session: Session }, message: Message): { session: Session } {
  if (message.type.startsWith("CART_")) return { session: { ...session, cart: message.entity as Schema["CartView"] } };
  return { session: message.type === "TABLE_MOVED" ? (message.entity as Session) : inSession(session, message) };
}

/** The server merges cart lines that have the same key. */
const kindOf = (line: Line) =>
  JSON.stringify([line.diner_id, line.product_id, line.notes ?? "", line.modifiers.map((it) => it.id).sort()]);

function withChange(lines: CartLine[], change: CartLine): CartLine[] {
  const index = lines.findIndex((line) => (change.id ? line.id === change.id : kindOf(line) === kindOf(change)));
  if (index < 0) return change.id ? lines : [...lines, change];
  const updated = lines.with(index, { ...change, id: lines[index]!.id });
  return updated.filter((line) => line.qty > 0);
}

/** A change holds its line's final state, so applying one that the socket has reported is harmless. */
export function withChanges(lines: CartLine[], changes: CartLine[]): CartLine[] {
  return changes.reduce(withChange, lines);
}

const label = (line: Line) => `${line.qty} × ${line.product_name}`;

export function adding({ lines, dinerId }: Seat, line: Line): Order<CartLine> {
  const own = { ...line, diner_id: dinerId };
  const existing = lines.find((other) => kindOf(other) === kindOf(own));
  const qty = line.qty + (existing?.qty ?? 0);
  return { call: api.post("/api/diner/cart/items", {}, newItem(line)), label: label(line), note: { ...own, qty } };
}

export function changing(line: CartLine): Order<CartLine> {
  const [id, { qty, notes, modifier_ids }] = [line.id!, newItem(line)];
  const call = qty
    ? api.patch("/api/diner/cart/items/{id}", { id }, { qty, notes: notes ?? "", modifier_ids })
    : api.delete("/api/diner/cart/items/{id}", { id });
  return { call, label: label(line), note: line };
}

function hear({ type, entity }: Message): void {
  if (/^(SNAPSHOT|ROUND_|CART_CLEARED)/.test(type)) refetch("/api/diner/session");
  if (/^(SNAPSHOT|ROUND_|CHECK_|PAYMENT_)/.test(type)) refetch("/api/diner/check");
  if (type === "ROUND_READY" || type === "CART_PROPOSED") ring("news");
  if (type === "TABLE_MOVED") current.set({ ...current.get()!, table: (entity as Session).table_code });
}

export function useSeat(visit: Visit | undefined, items: Item<CartLine>[]): { seat?: Seat; view: View<unknown> } {
  const view = useLive(visit ? "/ws/diner" : null, reduce, {
    keepAs: visit && `table ${visit.dinerId}`,
    onMessage: hear,
  });
  // The diner's socket does not report a round until the kitchen starts it, so rounds are polled.
  const read = useGet(visit && api.get("/api/diner/session", {}), { refetchInterval: 15_000 }).data;
  if (!visit || !view.state) return { view };
  const changes = items.flatMap(({ state, position = 0, note }) => {
    const isUnconfirmed = state === "waiting" || (state === "sent" && position > view.position);
    return note && isUnconfirmed ? [note] : [];
  });
  const session = { ...view.state.session, rounds: read?.rounds ?? view.state.session.rounds };
  const lines = withChanges(session.cart.items, changes);
  return {
    view,
    seat: { dinerId: visit.dinerId, session, joinCode: read?.join_code, lines, isAhead: changes.length > 0 },
  };
}
