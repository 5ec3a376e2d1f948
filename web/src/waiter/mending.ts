// What to do with the commands that followed a seating which the server refused.

import type { Note } from "../service/floor";
import { ordering } from "../service/OrderPad";
import type { Item } from "../shared/outbox";

/** The orders taken for a party, given to another one. Its other commands are left for their owner to decide on. */
export function redirected(items: Item<Note>[], from: string, sessionId: string, tableCode: string): Item<Note>[] {
  return items.flatMap((item) => {
    const { about, state, note } = item;
    return about === from && state !== "sent" && note?.kind === "round"
      ? { ...item, ...ordering(sessionId, tableCode, note.roundId, note.lines) }
      : [];
  });
}
