// The menu as a flat list of sections, with promotions treated as dishes.

import type { Schema } from "../shared/api";
import { DIETS, t } from "./orderTexts";

/** A product, or a promotion with what is known of its products. */
export type Dish = Schema["MenuProduct"] & { parts?: Schema["MenuProduct"][] };
export interface Section {
  id: string;
  name: string;
  dishes: Dish[];
}

function promotionAsDish(
  { items, ...promotion }: Schema["Menu"]["promotions"][number],
  products: Map<string, Schema["MenuProduct"]>,
): Dish {
  const parts = items.flatMap((item) => products.get(item.product_id) ?? []);
  const hasAllParts = parts.length === items.length;
  const allergens_unknown = !hasAllParts || parts.some((part) => part.allergens_unknown);
  const diets = DIETS.filter(
    (diet) => hasAllParts && parts.every((part) => part.diets.includes(diet)),
  );
  const allergens = parts.flatMap((dish) => dish.allergens);
  const term_ids = parts.flatMap((dish) => dish.term_ids);
  return {
    ...promotion,
    parts,
    allergens,
    allergens_unknown,
    diets,
    term_ids,
    badges: [],
    modifier_groups: [],
  };
}

export function menuSections(menu: Schema["Menu"]): Section[] {
  const categorySections = menu.categories.flatMap(({ id, name, products, subcategories }) => [
    { id, name, dishes: products },
    ...subcategories.map((subcategory) => ({
      id: subcategory.id,
      name: `${name} · ${subcategory.name}`,
      dishes: subcategory.products,
    })),
  ]);
  const dishes = categorySections.flatMap((section) => section.dishes);
  const products = new Map(dishes.map((dish) => [dish.id, dish]));
  const promotions = menu.promotions.map((promotion) => promotionAsDish(promotion, products));
  const promotionSection = { id: "promotions", name: t("promotions"), dishes: promotions };
  return [promotionSection, ...categorySections].filter((section) => section.dishes.length > 0);
}

/** A search covers the whole menu, whichever section is selected. */
export function sectionsToList(all: Section[], selectedId: string, search: string): Section[] {
  if (search || !selectedId) {
    return all;
  }
  return all.filter((section) => section.id === selectedId);
}
