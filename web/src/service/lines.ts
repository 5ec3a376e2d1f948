import type { Schema } from "../shared/api";
import { sum } from "../shared/format";
import type { Dish } from "./menu";

/**
 * The part of an order item that is known before it reaches the server. Stored on the device, so
 * its fields must keep their names.
 */
export type Line = Pick<
  Schema["Item"],
  "product_id" | "product_name" | "qty" | "unit_price_cents" | "modifiers" | "notes" | "diner_id"
> & { isPromotion?: boolean };

export function lineOf(
  dish: Dish,
  qty = 1,
  modifiers: Schema["Modifier"][] = [],
  notes = "",
): Line {
  const unit_price_cents =
    dish.price_cents + sum(modifiers.map((modifier) => modifier.price_cents ?? 0));
  return {
    product_id: dish.id,
    product_name: dish.name,
    qty,
    unit_price_cents,
    modifiers,
    notes: notes.trim() || null,
    isPromotion: !!dish.parts,
  };
}

export function newItem({
  product_id,
  isPromotion,
  qty,
  notes,
  modifiers,
  diner_id,
}: Line): Schema["NewItem"] {
  return {
    [isPromotion ? "promotion_id" : "product_id"]: product_id,
    qty,
    notes,
    diner_id,
    modifier_ids: modifiers.map((modifier) => modifier.id!),
  };
}

export function billableItems(rounds: Schema["Round"][]): Schema["Item"][] {
  return rounds.filter((round) => round.status !== "CANCELED").flatMap((round) => round.items);
}

export const totalOf = (lines: Line[]): number =>
  sum(lines.map((line) => line.qty * line.unit_price_cents));
export const summary = (lines: Line[]): string =>
  lines.map((line) => `${line.qty} × ${line.product_name}`).join(", ");
