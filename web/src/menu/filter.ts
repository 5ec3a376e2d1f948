// The menu's filters, as the server applies them, so that they work with no network.

import type { Dish } from "../service/menu";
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

export function countFilters(filter: Filter): number {
  return (
    filter.allergens.length +
    filter.diets.length +
    filter.exclude_cooking.length +
    filter.require_cooking.length
  );
}

export function dishPredicate(
  filter: Filter,
  known: Schema["MenuAllergen"][],
): (dish: Dish) => boolean {
  const isStrict = filter.strictness === "strict";
  const related = known
    .filter((allergen) => isStrict && filter.allergens.includes(allergen.id))
    .flatMap((allergen) => allergen.cross_reactions.map((reaction) => reaction.allergen_id));
  const avoided = new Set([...filter.allergens, ...related]);
  const diets: Schema["Diet"][] = filter.diets.includes("celiac_safe")
    ? [...filter.diets, "gluten_free"]
    : filter.diets;
  const avoidedLevels = AVOIDED[filter.strictness];

  return (dish) => {
    if (isStrict && avoided.size > 0 && dish.allergens_unknown) {
      return false;
    }
    const hasAvoidedAllergen = dish.allergens.some(
      ({ allergen_id, presence }) =>
        avoided.has(allergen_id) && avoidedLevels.includes(presence ?? "CONTAINS"),
    );
    if (hasAvoidedAllergen) {
      return false;
    }
    if (!diets.every((diet) => dish.diets.includes(diet))) {
      return false;
    }

    const isCookedBy = (termId: string) => dish.term_ids.includes(termId);
    if (filter.exclude_cooking.some(isCookedBy)) {
      return false;
    }
    return filter.require_cooking.length === 0 || filter.require_cooking.some(isCookedBy);
  };
}
