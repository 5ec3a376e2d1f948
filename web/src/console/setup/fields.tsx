// The fields and columns that several kinds of record share.

import { Group, Text } from "@mantine/core";
import type { Branch } from "../../service/branch";
import { presenceText } from "../../service/orderTexts";
import { api, type Call, type Schema } from "../../shared/api";
import { type Field, toOptions } from "../../shared/fields";
import { commonText, LANGUAGES } from "../../shared/i18n";
import { queryClient } from "../../shared/queries";
import { Tag } from "../../shared/status";
import type { Column } from "../List";
import { title } from "../titles";
import { type RecordKind, RecordName } from "./Records";
import { t } from "./texts";

type Collection =
  | "branches"
  | "categories"
  | "subcategories"
  | "products"
  | "allergens"
  | "recipes"
  | "ingredients"
  | "ingredient-groups"
  | "terms"
  | "sectors";

export const listOf = (name: Collection, branch_id?: string): Call =>
  api.get(`/api/admin/${name as "sectors"}`, { branch_id });

/**
 * Checks a definition against its record type, then erases the type so that one page can show any.
 */
export const defineKind = <R,>(kind: RecordKind<R>) => kind as unknown as RecordKind;

export const nameField = (): Field => ({ name: "name", label: commonText("name"), required: true });
export const descriptionField = (): Field => ({
  name: "description",
  label: t("description"),
  kind: "long",
});
export const imageField = (): Field => ({ name: "image", label: t("image") });
export const sortOrderField = (): Field => ({ name: "order", label: t("order"), kind: "whole" });
export const stationField = (): Field => ({ name: "station", label: t("station") });
export const excludedBranchesField = (): Field => ({
  name: "excluded_branch_ids",
  label: t("excluded"),
  kind: "many",
  options: listOf("branches"),
});
export const categoryField = (): Field => ({
  name: "category_id",
  label: t("category"),
  kind: "one",
  required: true,
  options: listOf("categories"),
});
export const riskField = (name: string): Field => ({
  name,
  label: t("risk"),
  kind: "one",
  required: true,
  options: toOptions(["HIGH", "MEDIUM", "LOW"], t),
});
export const allergenField = (): Field => ({
  name: "allergen_id",
  label: t("allergen"),
  kind: "one",
  required: true,
  options: listOf("allergens"),
});
export const timezoneField = (): Field => ({
  name: "timezone",
  label: t("timezone"),
  kind: "one",
  required: true,
  options: toOptions([...Intl.supportedValuesOf("timeZone"), "UTC"], (zone) => zone),
});

export const translationFields = (...keys: ("name" | "description")[]): Field[] =>
  Object.entries(LANGUAGES).flatMap(([code, language]) =>
    keys.map((key) => ({
      name: `translations.${code}.${key}`,
      label: `${key === "name" ? commonText(key) : t(key)} (${language})`,
    })),
  );

export const allergenFields = (): Field[] => [
  { name: "is_declared", label: t("declared"), kind: "check" },
  {
    name: "allergens",
    label: title("allergens"),
    kind: "rows",
    isVisible: (values) => !!values.is_declared,
    newRow: { presence: "CONTAINS", risk: "MEDIUM" },
    fields: [
      allergenField(),
      {
        name: "presence",
        label: t("presence"),
        kind: "one",
        required: true,
        options: toOptions(["CONTAINS", "MAY_CONTAIN", "TRACES"], presenceText),
      },
      riskField("risk"),
    ],
  },
];

const currencyOf = ({ branch_id }: Record<string, unknown>) =>
  queryClient
    .getQueryData<Branch[]>([listOf("branches").url])
    ?.find((branch) => branch.id === branch_id)?.currency;
export const pricesField = (branch: Branch): Field => ({
  name: "branch_prices",
  label: t("prices"),
  kind: "rows",
  newRow: { is_available: true },
  fields: [
    {
      name: "branch_id",
      label: commonText("branch"),
      kind: "one",
      required: true,
      options: listOf("branches"),
    },
    { name: "price_cents", label: t("price"), kind: "money", required: true, currency: currencyOf },
    { name: "tax", label: t("tax"), isVisible: () => (branch.taxes?.length ?? 0) > 1 },
    { name: "is_available", label: t("available"), kind: "check" },
  ],
});
export const defaultPrices = (branch: Branch) =>
  [{ branch_id: branch.id, is_available: true }] as Schema["BranchPrice"][];

export const nameColumn = (): Column<{ name: string }> => [
  commonText("name"),
  (record) => (
    <Text span size="sm" fw={550}>
      {record.name}
    </Text>
  ),
];
export const descriptionColumn = (): Column<{ description?: string | null }> => [
  t("description"),
  (record) => (
    <Text size="sm" lineClamp={2}>
      {record.description}
    </Text>
  ),
];
export const categoryColumn = (): Column<{ category_id: string }> => [
  t("category"),
  (record) => <RecordName of={listOf("categories")} id={record.category_id} />,
];
export const allergensColumn = (): Column<{
  allergens?: Schema["Declared"][] | null;
  recipe_id?: string | null;
}> => [
  title("allergens"),
  ({ allergens, recipe_id }) => (
    <Group gap={4}>
      {allergens?.map((declared) => (
        <Tag key={declared.allergen_id} tone="orange">
          <RecordName of={listOf("allergens")} id={declared.allergen_id} />
        </Tag>
      ))}
      {recipe_id && <Tag>{t("recipe")}</Tag>}
      {!recipe_id && !allergens && <Tag tone="yellow">{t("unknown")}</Tag>}
      {!recipe_id && allergens?.length === 0 && t("none")}
    </Group>
  ),
];
