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
  /** The cart on screen is not yet the server's. */
  isAhead: boolean;
}

function reduce({ session }: { session: Session }, message: Message): { session: Session } {
  if (message.type.startsWith("CART_")) return { session: { ...session, cart: message.entity as Schema["CartView"] } };
  return { session: message.type === "TABLE_MOVED" ? (message.entity as Session) : inSession(session, message) };
}

/** The server adds such a line to its twin. */
const kindOf = (line: Line) =>
  JSON.stringify([line.diner_id, line.product_id, line.notes ?? "", line.modifiers.map((it) => it.id).sort()]);

/** Each change says what its line becomes, so showing one that the socket has already told of changes nothing. */
export function withChanges(lines: CartLine[], changes: CartLine[]): CartLine[] {
  return changes.reduce((lines, change) => {
    const place = lines.findIndex((it) => (change.id ? it.id === change.id : kindOf(it) === kindOf(change)));
    if (place < 0) return change.id ? lines : [...lines, change];
    return lines.with(place, { ...change, id: lines[place]!.id }).filter((it) => it.qty > 0);
  }, lines);
}

const label = (line: Line) => `${line.qty} × ${line.product_name}`;

export function adding({ lines, dinerId }: Seat, line: Line): Order<CartLine> {
  const own = { ...line, diner_id: dinerId };
  const qty = line.qty + (lines.find((it) => kindOf(it) === kindOf(own))?.qty ?? 0);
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
  // A diner's socket is silent about a round until the kitchen starts it.
  const read = useGet(visit && api.get("/api/diner/session", {}), { refetchInterval: 15_000 }).data;
  if (!visit || !view.state) return { view };
  const changes = items.flatMap(({ state, position = 0, note }) =>
    note && (state === "waiting" || (state === "sent" && position > view.position)) ? note : [],
  );
  const session = { ...view.state.session, rounds: read?.rounds ?? view.state.session.rounds };
  const lines = withChanges(session.cart.items, changes);
  return {
    view,
    seat: { dinerId: visit.dinerId, session, joinCode: read?.join_code, lines, isAhead: changes.length > 0 },
  };
}
