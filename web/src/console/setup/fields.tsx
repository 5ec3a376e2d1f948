// The fields and columns that several kinds of record share.

import { Group, Text } from "@mantine/core";
import { presence } from "../../service/orders";
import type { Branch } from "../../service/Tables";
import { api, type Call, type Schema } from "../../shared/api";
import { type Field, options } from "../../shared/dialogs";
import { LANGUAGES, word } from "../../shared/i18n";
import { queries } from "../../shared/queries";
import { Tag } from "../../shared/ui";
import { type Column } from "../parts";
import { title } from "../titles";
import { type Kind, Named } from "./Records";
import { t } from "./texts";

export const all = (
  name:
    | "branches"
    | "categories"
    | "subcategories"
    | "products"
    | "allergens"
    | "recipes"
    | "ingredients"
    | "ingredient-groups"
    | "terms"
    | "sectors",
  branch_id?: string,
): Call => api.get(`/api/admin/${name as "sectors"}`, { branch_id });
export const kind = <R,>(it: Kind<R>) => it as unknown as Kind;

export const name = (): Field => ({ name: "name", label: word("name"), required: true });
export const description = (): Field => ({ name: "description", label: t("description"), kind: "long" });
export const image = (): Field => ({ name: "image", label: t("image") });
export const sortOrder = (): Field => ({ name: "order", label: t("order"), kind: "whole" });
export const station = (): Field => ({ name: "station", label: t("station") });
export const excluded = (): Field => ({
  name: "excluded_branch_ids",
  label: t("excluded"),
  kind: "many",
  options: all("branches"),
});
export const category = (): Field => ({
  name: "category_id",
  label: t("category"),
  kind: "one",
  required: true,
  options: all("categories"),
});
export const risk = (name: string): Field => ({
  name,
  label: t("risk"),
  kind: "one",
  required: true,
  options: options(["HIGH", "MEDIUM", "LOW"], t),
});
export const allergen = (): Field => ({
  name: "allergen_id",
  label: t("allergen"),
  kind: "one",
  required: true,
  options: all("allergens"),
});
export const timezone = (): Field => ({
  name: "timezone",
  label: t("timezone"),
  kind: "one",
  required: true,
  options: options([...Intl.supportedValuesOf("timeZone"), "UTC"], (it) => it),
});

export const translations = (...keys: ("name" | "description")[]): Field[] =>
  Object.entries(LANGUAGES).flatMap(([code, language]) =>
    keys.map((key) => ({
      name: `translations.${code}.${key}`,
      label: `${key === "name" ? word(key) : t(key)} (${language})`,
    })),
  );

export const declared = (): Field[] => [
  { name: "is_declared", label: t("declared"), kind: "check" },
  {
    name: "allergens",
    label: title("allergens"),
    kind: "rows",
    when: (it) => !!it.is_declared,
    fresh: { presence: "CONTAINS", risk: "MEDIUM" },
    fields: [
      allergen(),
      {
        name: "presence",
        label: t("presence"),
        kind: "one",
        required: true,
        options: options(["CONTAINS", "MAY_CONTAIN", "TRACES"], presence),
      },
      risk("risk"),
    ],
  },
];

const currencyOf = ({ branch_id }: Record<string, unknown>) =>
  queries.getQueryData<Branch[]>([all("branches").url])?.find((it) => it.id === branch_id)?.currency;
export const prices = (branch: Branch): Field => ({
  name: "branch_prices",
  label: t("prices"),
  kind: "rows",
  fresh: { is_available: true },
  fields: [
    { name: "branch_id", label: word("branch"), kind: "one", required: true, options: all("branches") },
    { name: "price_cents", label: t("price"), kind: "money", required: true, currency: currencyOf },
    { name: "tax", label: t("tax"), when: () => (branch.taxes?.length ?? 0) > 1 },
    { name: "is_available", label: t("available"), kind: "check" },
  ],
});
export const priceIn = (branch: Branch) => [{ branch_id: branch.id, is_available: true }] as Schema["BranchPrice"][];

export const named = (): Column<{ name: string }> => [
  word("name"),
  (it) => (
    <Text span size="sm" fw={550}>
      {it.name}
    </Text>
  ),
];
export const described = (): Column<{ description?: string | null }> => [
  t("description"),
  (it) => (
    <Text size="sm" lineClamp={2}>
      {it.description}
    </Text>
  ),
];
export const inCategory = (): Column<{ category_id: string }> => [
  t("category"),
  (it) => <Named of={all("categories")} id={it.category_id} />,
];
export const withAllergens = (): Column<{ allergens?: Schema["Declared"][] | null; recipe_id?: string | null }> => [
  title("allergens"),
  ({ allergens, recipe_id }) => (
    <Group gap={4}>
      {allergens?.map((it) => (
        <Tag key={it.allergen_id} tone="orange">
          <Named of={all("allergens")} id={it.allergen_id} />
        </Tag>
      ))}
      {recipe_id ? (
        <Tag>{t("recipe")}</Tag>
      ) : !allergens ? (
        <Tag tone="yellow">{t("unknown")}</Tag>
      ) : (
        !allergens.length && t("none")
      )}
    </Group>
  ),
];
