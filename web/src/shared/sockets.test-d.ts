// Checked by `tsc`, and never run: each marked line must fail to compile.

import { isInGroup, type Message } from "./sockets";

export function mistakes(
  kitchen: Message<"kitchen">,
  admin: Message<"admin">,
  audit: Message<"audit">,
): unknown[] {
  return [
    // @ts-expect-error A misspelt type.
    kitchen.type === "ROUND_REDY",
    // @ts-expect-error A type that only other sockets send.
    kitchen.type === "CART_SYNC",
    // @ts-expect-error A misspelt group.
    isInGroup(kitchen, "ROUNDS"),
    // @ts-expect-error A misspelt field of an entity.
    isInGroup(kitchen, "ROUND") && kitchen.entity.ticket,
    // @ts-expect-error A misspelt field of the envelope.
    kitchen.type === "ROUND_READY" && kitchen.sesion_id,
    // @ts-expect-error A misspelt kind of record.
    isInGroup(admin, "ENTITY") && admin.entity_type === "tables",
    // @ts-expect-error A field of another kind of record.
    isInGroup(admin, "ENTITY") && admin.entity_type === "sector" && admin.entity.capacity,
    // @ts-expect-error A misspelt field of an event.
    audit.type === "EVENT_APPENDED" && audit.entity.steam,
  ];
}
