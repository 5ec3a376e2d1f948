// Some units of a check's lines, such as one of three beers.

import type { Schema } from "../../shared/api";
import { joinDetails } from "../../shared/format";

/** How many units have been chosen, by the line's id. */
export type UnitCounts = Record<string, number>;

export function chosenUnits(counts: UnitCounts): Schema["Units"][] {
  const lines = Object.entries(counts).map(([item_id, qty]) => ({ item_id, qty }));
  return lines.filter((line) => line.qty > 0);
}

/** How many of a line's units an amount reaches. A cent left over by rounding is not another unit. */
export function unitsIn(line: Schema["Charge"], cents: number): number {
  const units = Math.ceil(((cents - 1) * line.qty) / line.charge_cents);
  return Math.max(1, units);
}

export function dishName({ product_name, modifiers }: Schema["Item"]): string {
  return joinDetails([product_name, ...modifiers.map((modifier) => modifier.name)]);
}
