// What each WebSocket sends. The messages come from the OpenAPI document, which does not describe
// their envelope or say which socket gets which.

import type { Saved, Schema } from "./api";

interface Envelope {
  position: number;
  ts: string;
  /** Sent with a snapshot. A socket can resume only within the same epoch. */
  epoch?: string;
}

type FirstWord<T> = T extends `${infer Word}_${string}` ? Word : never;
type Typed = { type: string };

/** The messages of a group, such as `ROUND` for `ROUND_READY` and `ROUND_SERVED`. */
type Group<M extends Typed, G extends FirstWord<M["type"]>> = Extract<
  M,
  { type: `${G}_${string}` }
>;
type Only<M extends Typed, T extends M["type"]> = Extract<M, { type: T }>;
type Except<M extends Typed, T extends M["type"]> = Exclude<M, { type: T }>;

export function isInGroup<M extends Typed, G extends FirstWord<M["type"]>>(
  message: M,
  ...groups: G[]
): message is Group<M, G> {
  return groups.some((group) => message.type.startsWith(`${group}_`));
}

type TableMessage = Schema["TableMessage"] & {
  branch_id: string;
  table_id: string;
  session_id: string;
  sector_id?: string;
};

/** The record that each `entity_type` stands for. */
interface Records {
  allergen: Schema["Allergen"];
  branch: Schema["Branch"];
  category: Schema["Category"];
  document: Schema["Document"];
  form_category: Schema["FormCategory"];
  ingredient: Schema["Ingredient"];
  ingredient_group: Schema["IngredientGroup"];
  product: Schema["Product"];
  promotion: Schema["Promotion"];
  recipe: Schema["Recipe"];
  sector: Schema["Sector"];
  subcategory: Schema["Subcategory"];
  table: Schema["Table"];
  team: Schema["Team"];
  term: Schema["Term"];
}

type RecordChange = {
  [Kind in keyof Records]: Group<Schema["RecordMessage"], "ENTITY"> & {
    entity_type: Kind;
    entity: Saved<Records[Kind]>;
  };
}[keyof Records];
type CascadeDelete = Only<Schema["RecordMessage"], "CASCADE_DELETE"> & {
  entity_type: keyof Records;
};
type RecordMessage = (RecordChange | CascadeDelete) & { branch_id?: string };
type StaffMessage = Schema["StaffMessage"] & { entity_type: "staff"; branch_id: string };

type FloorSnapshot = Schema["FloorSnapshot"] & {
  branch_id: string;
  entity: { sectors: Saved<Schema["Sector"]>[]; tables: Saved<Schema["SeatedTable"]>[] };
};

/** An event as the log stores it. The OpenAPI document says only that it is an object. */
export interface StoredEvent {
  position: number;
  tenant_id: string;
  tenant_seq: number;
  stream: string;
  version: number;
  type: string;
  schema_version: number;
  data: unknown;
  metadata: { actor?: string | null };
  recorded_at: string;
  hash: string;
}

type AuditMessage =
  | { type: Only<Schema["AuditMessage"], "SNAPSHOT">["type"]; entity: { events: StoredEvent[] } }
  | { type: Only<Schema["AuditMessage"], "EVENT_APPENDED">["type"]; entity: StoredEvent };

type RoundMessage = Group<TableMessage, "ROUND">;
type CheckMessage = Except<Group<TableMessage, "CHECK" | "PAYMENT">, "PAYMENT_OVERPAID">;

/** By the socket's name, which is the end of its path. */
interface Sockets {
  admin: FloorSnapshot | TableMessage | RecordMessage | StaffMessage;
  kitchen:
    | (Schema["KitchenSnapshot"] & { branch_id: string })
    | Except<RoundMessage, "ROUND_PENDING" | "ROUND_CONFIRMED">
    | Group<TableMessage, "TICKET">;
  waiter:
    | FloorSnapshot
    | Group<TableMessage, "TABLE" | "DINER" | "SERVICE" | "TICKET">
    | Except<RoundMessage, "ROUND_MOVED">
    | CheckMessage;
  diner:
    | (Schema["DinerSnapshot"] & { branch_id: string; table_id: string; session_id: string })
    | Only<TableMessage, "TABLE_MOVED" | "TABLE_CLEARED">
    | Group<TableMessage, "DINER" | "SERVICE" | "CART">
    | Except<RoundMessage, "ROUND_PENDING" | "ROUND_CONFIRMED" | "ROUND_SUBMITTED" | "ROUND_MOVED">
    | CheckMessage;
  forms: Schema["FormsSnapshot"] | Schema["EntryMessage"] | Schema["FormMessage"];
  audit: AuditMessage;
}

export type SocketName = keyof Sockets;
export type Message<Name extends SocketName> = Sockets[Name] & Envelope;

/** Any socket's answer to `ping`. */
export interface Pong {
  type: "pong";
}
