// Each kind of record in the catalogue: its form, and its columns.

import { Button, Text } from "@mantine/core";
import { today } from "../../service/branch";
import { diet, DIETS, t as order } from "../../service/orders";
import type { Branch } from "../../service/Tables";
import { api, newId, type Schema } from "../../shared/api";
import { ask, type Field, options, show } from "../../shared/dialogs";
import { day, money } from "../../shared/format";
import { word } from "../../shared/i18n";
import { may } from "../../shared/session";
import { Act, Tag } from "../../shared/ui";
import { ChooseFile, withoutNulls } from "../parts";
import { title } from "../titles";
import { Named } from "./Records";
import { t } from "./texts";
import {
  all,
  allergen,
  category,
  declared,
  description,
  excluded,
  image,
  inCategory,
  kind,
  name,
  named,
  priceIn,
  prices,
  risk,
  sortOrder,
  station,
  translations,
  withAllergens,
} from "./fields";

function products(branch: Branch) {
  const priceOf = (it: Schema["Product"]) => it.branch_prices?.find((it) => it.branch_id === branch.id);
  const isSoldOut = (it: Schema["Product"]) =>
    !!it.sold_out?.some((it) => it.branch_id === branch.id && it.business_day === today(branch));
  const option: Field[] = [
    name(),
    { name: "price_cents", label: t("price"), kind: "money" },
    { name: "is_available", label: t("available"), kind: "check" },
  ];
  return kind<Schema["Product"]>({
    write: "manage_menu",
    isLocal: true,
    fresh: { branch_prices: priceIn(branch) },
    fields: [
      name(),
      category(),
      { name: "subcategory_id", label: t("subcategory"), kind: "one", options: all("subcategories") },
      prices(branch),
      description(),
      image(),
      ...declared(),
      {
        name: "modifier_groups",
        label: t("modifiers"),
        kind: "rows",
        fresh: { min: 0, options: [{ is_available: true }] },
        fields: [
          name(),
          { name: "min", label: t("least"), kind: "whole" },
          { name: "max", label: t("most"), kind: "whole" },
          { name: "options", label: t("options"), kind: "rows", fields: option, fresh: { is_available: true } },
        ],
      },
      { name: "diets", label: t("diets"), kind: "many", options: options(DIETS, diet) },
      { name: "term_ids", label: title("terms"), kind: "many", options: all("terms") },
      { name: "ingredient_ids", label: title("ingredients"), kind: "many", options: all("ingredients") },
      { name: "recipe_id", label: t("recipe"), kind: "one", options: all("recipes") },
      { name: "badges", label: t("badges"), kind: "tags" },
      station(),
      sortOrder(),
      ...translations("name", "description"),
    ],
    columns: [
      named(),
      inCategory(),
      withAllergens(),
      [
        t("price"),
        (it) => (
          <>
            {(isSoldOut(it) || priceOf(it)?.is_available === false) && <Tag tone="red">{order("soldOut")}</Tag>}{" "}
            {priceOf(it) && money(priceOf(it)!.price_cents)}
          </>
        ),
        "right",
      ],
    ],
    actions: (it, run) =>
      priceOf(it) && (
        <Act
          size="xs"
          variant="subtle"
          on={() =>
            run(
              api.post(
                "/api/admin/products/{id}/sold-out",
                { id: it.id },
                { branch_id: branch.id, sold_out: !isSoldOut(it) },
              ),
            )
          }
        >
          {t(isSoldOut(it) ? "backOnSale" : "markSoldOut")}
        </Act>
      ),
  });
}

function recipes(branch: Branch) {
  const derive = (id: string) =>
    ask<Schema["DeriveProduct"]>(t("derive"), {
      fields: [category(), prices(branch)],
      initial: { id: newId(), branch_prices: priceIn(branch) },
      onSubmit: (values, run) => run(api.post("/api/admin/recipes/{id}/products", { id }, withoutNulls(values))),
    });
  const read = ({ name, description, ingredients, instructions }: Schema["Recipe"]) =>
    show(
      name,
      () => (
        <>
          <Text>{description}</Text>
          <ul>
            {ingredients?.map((it, n) => (
              <li key={n}>
                {it.quantity} <Named of={all("ingredients")} id={it.ingredient_id} />
              </li>
            ))}
          </ul>
          <Text style={{ whiteSpace: "pre-line" }}>{instructions}</Text>
        </>
      ),
      "lg",
    );
  return kind<Schema["Recipe"]>({
    write: "manage_menu",
    fields: [
      name(),
      description(),
      { name: "servings", label: t("servings"), kind: "whole" },
      {
        name: "ingredients",
        label: title("ingredients"),
        kind: "rows",
        fields: [
          { name: "ingredient_id", label: t("ingredient"), kind: "one", required: true, options: all("ingredients") },
          { name: "quantity", label: word("quantity") },
        ],
      },
      { name: "instructions", label: t("instructions"), kind: "long" },
      ...declared(),
    ],
    columns: [named(), withAllergens(), [t("servings"), (it) => it.servings, "right"]],
    actions: (it) => (
      <>
        <Button size="xs" variant="subtle" onClick={() => read(it)}>
          {t("instructions")}
        </Button>
        {may("manage_menu") && (
          <Button size="xs" variant="subtle" onClick={() => derive(it.id)}>
            {t("derive")}
          </Button>
        )}
      </>
    ),
  });
}

function documents({ id: branch_id }: Branch) {
  const upload = (file: File) =>
    ask<{ name: string }>(t("uploadText"), {
      fields: [{ ...name(), hint: t("documentIs") }],
      initial: { name: file.name.replace(/\.\w+$/, "") },
      onSubmit: ({ name }, run) => run(api.post("/api/admin/documents/upload", { branch_id, name }, file)),
    });
  return kind<Schema["Document"]>({
    write: "manage_menu",
    isLocal: true,
    fresh: { branch_id },
    fields: [name(), { name: "text", label: t("text"), kind: "long", required: true, hint: t("documentIs") }],
    columns: [
      named(),
      [
        t("text"),
        (it) => (
          <Text size="sm" lineClamp={2}>
            {it.text.slice(0, 400)}
          </Text>
        ),
      ],
    ],
    tools: <ChooseFile label={t("uploadText")} accept=".txt,.md" variant="default" onChoose={upload} />,
  });
}

export const CATALOGUE = {
  documents,
  products,
  recipes,
  categories: (branch: Branch) =>
    kind<Schema["Category"]>({
      write: "manage_menu",
      isLocal: true,
      fresh: { branch_id: branch.id },
      fields: [name(), station(), sortOrder(), image(), excluded(), ...translations("name")],
      columns: [named(), [t("station"), (it) => it.station], [t("order"), (it) => it.order, "right"]],
    }),
  subcategories: () =>
    kind<Schema["Subcategory"]>({
      write: "manage_menu",
      fields: [name(), category(), sortOrder(), excluded(), ...translations("name")],
      columns: [named(), inCategory()],
    }),
  promotions: (branch: Branch) =>
    kind<Schema["Promotion"]>({
      write: "manage_promotions",
      isLocal: true,
      fresh: { branch_ids: [branch.id], items: [{ qty: 1 } as Schema["PromotionItem"]] },
      fields: [
        name(),
        { name: "price_cents", label: t("price"), kind: "money", required: true },
        {
          name: "items",
          label: title("products"),
          kind: "rows",
          fresh: { qty: 1 },
          fields: [
            {
              name: "product_id",
              label: t("product"),
              kind: "one",
              required: true,
              options: all("products", branch.id),
            },
            { name: "qty", label: word("quantity"), kind: "whole", required: true },
          ],
        },
        { name: "branch_ids", label: title("branches"), kind: "many", options: all("branches") },
        { name: "starts_on", label: word("from"), kind: "date" },
        { name: "ends_on", label: word("to"), kind: "date" },
        description(),
        image(),
        ...translations("name", "description"),
      ],
      columns: [
        named(),
        [word("from"), (it) => it.starts_on && day(it.starts_on)],
        [word("to"), (it) => it.ends_on && day(it.ends_on)],
        [t("price"), (it) => money(it.price_cents), "right"],
      ],
    }),
  allergens: () =>
    kind<Schema["Allergen"]>({
      write: "manage_allergens",
      fields: [
        name(),
        { name: "icon", label: t("icon") },
        {
          name: "cross_reactions",
          label: t("crossReactions"),
          kind: "rows",
          fresh: { severity: "MEDIUM" },
          fields: [allergen(), risk("severity")],
        },
        ...translations("name"),
      ],
      columns: [
        named(),
        [
          t("crossReactions"),
          (it) =>
            it.cross_reactions?.map(({ allergen_id }) => (
              <Tag key={allergen_id}>
                <Named of={all("allergens")} id={allergen_id} />
              </Tag>
            )),
        ],
      ],
    }),
  ingredients: () =>
    kind<Schema["Ingredient"]>({
      write: "manage_menu",
      fields: [
        name(),
        { name: "group_id", label: t("group"), kind: "one", options: all("ingredient-groups") },
        description(),
        { name: "sub_ingredients", label: t("subIngredients"), kind: "tags" },
      ],
      columns: [
        named(),
        [t("group"), (it) => <Named of={all("ingredient-groups")} id={it.group_id} />],
        [t("subIngredients"), (it) => it.sub_ingredients?.join(", ")],
      ],
    }),
  "ingredient-groups": () =>
    kind<Schema["IngredientGroup"]>({ write: "manage_menu", fields: [name()], columns: [named()] }),
  terms: () =>
    kind<Schema["Term"]>({
      write: "manage_menu",
      fields: [
        name(),
        {
          name: "kind",
          label: t("kind"),
          kind: "one",
          required: true,
          options: options(["COOKING_METHOD", "FLAVOR", "TEXTURE", "CUISINE"], t),
        },
        ...translations("name"),
      ],
      columns: [named(), [t("kind"), (it) => t(it.kind)]],
    }),
};
