// What to do with the commands that followed a seating which the server refused.

import type { Note } from "../service/floor";
import { ordering } from "../service/OrderPad";
import type { Item } from "../shared/outbox";

/** Points a party's unsent rounds at another party. Its other commands are left for the waiter to decide. */
export function redirected(items: Item<Note>[], from: string, sessionId: string, tableCode: string): Item<Note>[] {
  return items.flatMap((item) => {
    const { about, state, note } = item;
    if (about !== from || state === "sent" || note?.kind !== "round") return [];
    return { ...item, ...ordering(sessionId, tableCode, note.roundId, note.lines) };
  });
}
