// Each kind of record in the catalogue: its form, and its columns.

import { Button, Text } from "@mantine/core";
import { type Branch, today } from "../../service/branch";
import { DIETS, dietText, t as order } from "../../service/orderTexts";
import { api, type Saved, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { type Field, toOptions } from "../../shared/fields";
import { formatDate, formatMoney } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { hasPermission } from "../../shared/session";
import { Tag } from "../../shared/status";
import { ChooseFile } from "../inputs";
import { title } from "../titles";
import { withoutNulls } from "../values";
import {
  allergenField,
  allergenFields,
  allergensColumn,
  categoryColumn,
  categoryField,
  defaultPrices,
  defineKind,
  descriptionField,
  excludedBranchesField,
  imageField,
  listOf,
  nameColumn,
  nameField,
  pricesField,
  riskField,
  sortOrderField,
  stationField,
  translationFields,
} from "./fields";
import { RecordName } from "./Records";
import { t } from "./texts";

function products(branch: Branch) {
  const priceOf = (product: Schema["Product"]) =>
    product.branch_prices?.find((price) => price.branch_id === branch.id);
  const isSoldOut = (product: Schema["Product"]) =>
    !!product.sold_out?.some(
      ({ branch_id, business_day }) => branch_id === branch.id && business_day === today(branch),
    );
  const toggleSoldOut = (product: Saved<Schema["Product"]>) => {
    const change = { branch_id: branch.id, sold_out: !isSoldOut(product) };
    return api.post("/api/admin/products/{id}/sold-out", { id: product.id }, change);
  };
  const optionFields: Field[] = [
    nameField(),
    { name: "price_cents", label: t("price"), kind: "money" },
    { name: "is_available", label: t("available"), kind: "check" },
  ];
  return defineKind<Schema["Product"]>({
    write: "manage_menu",
    isLocal: true,
    defaults: { branch_prices: defaultPrices(branch) },
    fields: [
      nameField(),
      categoryField(),
      {
        name: "subcategory_id",
        label: t("subcategory"),
        kind: "one",
        options: listOf("subcategories"),
      },
      pricesField(branch),
      descriptionField(),
      imageField(),
      ...allergenFields(),
      {
        name: "modifier_groups",
        label: t("modifiers"),
        kind: "rows",
        newRow: { min: 0, options: [{ is_available: true }] },
        fields: [
          nameField(),
          { name: "min", label: t("least"), kind: "whole" },
          { name: "max", label: t("most"), kind: "whole" },
          {
            name: "options",
            label: t("options"),
            kind: "rows",
            fields: optionFields,
            newRow: { is_available: true },
          },
        ],
      },
      { name: "diets", label: t("diets"), kind: "many", options: toOptions(DIETS, dietText) },
      { name: "term_ids", label: title("terms"), kind: "many", options: listOf("terms") },
      {
        name: "ingredient_ids",
        label: title("ingredients"),
        kind: "many",
        options: listOf("ingredients"),
      },
      { name: "recipe_id", label: t("recipe"), kind: "one", options: listOf("recipes") },
      { name: "badges", label: t("badges"), kind: "tags" },
      stationField(),
      sortOrderField(),
      ...translationFields("name", "description"),
    ],
    columns: [
      nameColumn(),
      categoryColumn(),
      allergensColumn(),
      [
        t("price"),
        (product) => (
          <>
            {(isSoldOut(product) || priceOf(product)?.is_available === false) && (
              <Tag tone="red">{order("soldOut")}</Tag>
            )}{" "}
            {priceOf(product) && formatMoney(priceOf(product)!.price_cents)}
          </>
        ),
        "right",
      ],
    ],
    actions: (product, run) =>
      priceOf(product) && (
        <ActionButton size="xs" variant="subtle" action={() => run(toggleSoldOut(product))}>
          {t(isSoldOut(product) ? "backOnSale" : "markSoldOut")}
        </ActionButton>
      ),
  });
}

function recipes(branch: Branch) {
  const derive = (id: string) =>
    openFormDialog<Schema["DeriveProduct"]>(t("derive"), {
      fields: [categoryField(), pricesField(branch)],
      initial: { id: newId(), branch_prices: defaultPrices(branch) },
      onSubmit: (values, run) =>
        run(api.post("/api/admin/recipes/{id}/products", { id }, withoutNulls(values))),
    });
  const read = ({ name, description, ingredients, instructions }: Schema["Recipe"]) =>
    openDialog(
      name,
      () => (
        <>
          <Text>{description}</Text>
          <ul>
            {ingredients?.map((portion, index) => (
              <li key={index}>
                {portion.quantity}{" "}
                <RecordName of={listOf("ingredients")} id={portion.ingredient_id} />
              </li>
            ))}
          </ul>
          <Text style={{ whiteSpace: "pre-line" }}>{instructions}</Text>
        </>
      ),
      "lg",
    );
  return defineKind<Schema["Recipe"]>({
    write: "manage_menu",
    fields: [
      nameField(),
      descriptionField(),
      { name: "servings", label: t("servings"), kind: "whole" },
      {
        name: "ingredients",
        label: title("ingredients"),
        kind: "rows",
        fields: [
          {
            name: "ingredient_id",
            label: t("ingredient"),
            kind: "one",
            required: true,
            options: listOf("ingredients"),
          },
          { name: "quantity", label: commonText("quantity") },
        ],
      },
      { name: "instructions", label: t("instructions"), kind: "long" },
      ...allergenFields(),
    ],
    columns: [
      nameColumn(),
      allergensColumn(),
      [t("servings"), (recipe) => recipe.servings, "right"],
    ],
    actions: (recipe) => (
      <>
        <Button size="xs" variant="subtle" onClick={() => read(recipe)}>
          {t("instructions")}
        </Button>
        {hasPermission("manage_menu") && (
          <Button size="xs" variant="subtle" onClick={() => derive(recipe.id)}>
            {t("derive")}
          </Button>
        )}
      </>
    ),
  });
}

function documents({ id: branch_id }: Branch) {
  const upload = (file: File) =>
    openFormDialog<{ name: string }>(t("uploadText"), {
      fields: [{ ...nameField(), hint: t("documentIs") }],
      initial: { name: file.name.replace(/\.\w+$/, "") },
      onSubmit: ({ name }, run) =>
        run(api.post("/api/admin/documents/upload", { branch_id, name }, file)),
    });
  return defineKind<Schema["Document"]>({
    write: "manage_menu",
    isLocal: true,
    defaults: { branch_id },
    fields: [
      nameField(),
      { name: "text", label: t("text"), kind: "long", required: true, hint: t("documentIs") },
    ],
    columns: [
      nameColumn(),
      [
        t("text"),
        (record) => (
          <Text size="sm" lineClamp={2}>
            {record.text.slice(0, 400)}
          </Text>
        ),
      ],
    ],
    tools: (
      <ChooseFile label={t("uploadText")} accept=".txt,.md" variant="default" onChoose={upload} />
    ),
  });
}

export const CATALOGUE = {
  documents,
  products,
  recipes,
  categories: (branch: Branch) =>
    defineKind<Schema["Category"]>({
      write: "manage_menu",
      isLocal: true,
      defaults: { branch_id: branch.id },
      fields: [
        nameField(),
        stationField(),
        sortOrderField(),
        imageField(),
        excludedBranchesField(),
        ...translationFields("name"),
      ],
      columns: [
        nameColumn(),
        [t("station"), (category) => category.station],
        [t("order"), (category) => category.order, "right"],
      ],
    }),
  subcategories: () =>
    defineKind<Schema["Subcategory"]>({
      write: "manage_menu",
      fields: [
        nameField(),
        categoryField(),
        sortOrderField(),
        excludedBranchesField(),
        ...translationFields("name"),
      ],
      columns: [nameColumn(), categoryColumn()],
    }),
  promotions: (branch: Branch) =>
    defineKind<Schema["Promotion"]>({
      write: "manage_promotions",
      isLocal: true,
      defaults: { branch_ids: [branch.id], items: [{ qty: 1 } as Schema["PromotionItem"]] },
      fields: [
        nameField(),
        { name: "price_cents", label: t("price"), kind: "money", required: true },
        {
          name: "items",
          label: title("products"),
          kind: "rows",
          newRow: { qty: 1 },
          fields: [
            {
              name: "product_id",
              label: t("product"),
              kind: "one",
              required: true,
              options: listOf("products", branch.id),
            },
            { name: "qty", label: commonText("quantity"), kind: "whole", required: true },
          ],
        },
        { name: "branch_ids", label: title("branches"), kind: "many", options: listOf("branches") },
        { name: "starts_on", label: commonText("from"), kind: "date" },
        { name: "ends_on", label: commonText("to"), kind: "date" },
        descriptionField(),
        imageField(),
        ...translationFields("name", "description"),
      ],
      columns: [
        nameColumn(),
        [commonText("from"), (promotion) => promotion.starts_on && formatDate(promotion.starts_on)],
        [commonText("to"), (promotion) => promotion.ends_on && formatDate(promotion.ends_on)],
        [t("price"), (promotion) => formatMoney(promotion.price_cents), "right"],
      ],
    }),
  allergens: () =>
    defineKind<Schema["Allergen"]>({
      write: "manage_allergens",
      fields: [
        nameField(),
        { name: "icon", label: t("icon") },
        {
          name: "cross_reactions",
          label: t("crossReactions"),
          kind: "rows",
          newRow: { severity: "MEDIUM" },
          fields: [allergenField(), riskField("severity")],
        },
        ...translationFields("name"),
      ],
      columns: [
        nameColumn(),
        [
          t("crossReactions"),
          (allergen) =>
            allergen.cross_reactions?.map(({ allergen_id }) => (
              <Tag key={allergen_id}>
                <RecordName of={listOf("allergens")} id={allergen_id} />
              </Tag>
            )),
        ],
      ],
    }),
  ingredients: () =>
    defineKind<Schema["Ingredient"]>({
      write: "manage_menu",
      fields: [
        nameField(),
        { name: "group_id", label: t("group"), kind: "one", options: listOf("ingredient-groups") },
        descriptionField(),
        { name: "sub_ingredients", label: t("subIngredients"), kind: "tags" },
      ],
      columns: [
        nameColumn(),
        [
          t("group"),
          (ingredient) => <RecordName of={listOf("ingredient-groups")} id={ingredient.group_id} />,
        ],
        [t("subIngredients"), (ingredient) => ingredient.sub_ingredients?.join(", ")],
      ],
    }),
  "ingredient-groups": () =>
    defineKind<Schema["IngredientGroup"]>({
      write: "manage_menu",
      fields: [nameField()],
      columns: [nameColumn()],
    }),
  terms: () =>
    defineKind<Schema["Term"]>({
      write: "manage_menu",
      fields: [
        nameField(),
        {
          name: "kind",
          label: t("kind"),
          kind: "one",
          required: true,
          options: toOptions(["COOKING_METHOD", "FLAVOR", "TEXTURE", "CUISINE"], t),
        },
        ...translationFields("name"),
      ],
      columns: [nameColumn(), [t("kind"), (term) => t(term.kind)]],
    }),
};
