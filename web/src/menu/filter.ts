// The menu's filters, as the server applies them, so that they work with no network.

import type { Dish } from "../service/orders";
import type { Schema } from "../shared/api";
import { Setting } from "../shared/store";

export type Filter = Required<Schema["MenuFilter"]>;

export const NO_FILTER: Filter = {
  allergens: [],
  strictness: "strict",
  diets: [],
  exclude_cooking: [],
  require_cooking: [],
};
/** By branch: another restaurant's allergens have other ids. */
export const filters = new Setting<Record<string, Filter>>("menu-filters", {});

const AVOIDED: Record<Schema["Strictness"], Schema["Presence"][]> = {
  strict: ["CONTAINS", "MAY_CONTAIN", "TRACES"],
  moderate: ["CONTAINS", "MAY_CONTAIN"],
  lenient: ["CONTAINS"],
};

export function countOf(filter: Filter): number {
  return filter.allergens.length + filter.diets.length + filter.exclude_cooking.length + filter.require_cooking.length;
}

export function admits(filter: Filter, known: Schema["MenuAllergen"][]): (dish: Dish) => boolean {
  const isStrict = filter.strictness === "strict";
  const related = known
    .filter((it) => isStrict && filter.allergens.includes(it.id))
    .flatMap((it) => it.cross_reactions.map((it) => it.allergen_id));
  const avoided = new Set([...filter.allergens, ...related]);
  const diets: Schema["Diet"][] = filter.diets.includes("celiac_safe")
    ? [...filter.diets, "gluten_free"]
    : filter.diets;
  return (dish) =>
    !(isStrict && avoided.size && dish.allergens_unknown) &&
    !dish.allergens.some(
      (it) => avoided.has(it.allergen_id) && AVOIDED[filter.strictness].includes(it.presence ?? "CONTAINS"),
    ) &&
    diets.every((it) => dish.diets.includes(it)) &&
    !filter.exclude_cooking.some((it) => dish.term_ids.includes(it)) &&
    (!filter.require_cooking.length || filter.require_cooking.some((it) => dish.term_ids.includes(it)));
}
