// After the server refuses a seating, its rounds can be sent to another party instead.

import { roundCommand } from "../service/commands";
import type { CommandNote } from "../service/floor";
import type { OutboxItem } from "../shared/outbox";

/**
 * Points a party's unsent rounds at another party. Its other commands are left for the waiter to
 * decide.
 */
export function redirectRounds(
  items: OutboxItem<CommandNote>[],
  from: string,
  sessionId: string,
  tableCode: string,
): OutboxItem<CommandNote>[] {
  return items.flatMap((item) => {
    const { about, state, note } = item;
    if (about !== from || state === "sent" || note?.kind !== "round") {
      return [];
    }
    return { ...item, ...roundCommand(sessionId, tableCode, note.roundId, note.lines) };
  });
}
