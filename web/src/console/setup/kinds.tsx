// Each kind of record: its form, and its columns.

import { Button, Group, Text } from "@mantine/core";
import { IconRefresh } from "@tabler/icons-react";
import { today } from "../../service/branch";
import { diet, DIETS, presence, t as order } from "../../service/orders";
import type { Branch } from "../../service/Tables";
import { api, type Call, newId, type Schema } from "../../shared/api";
import { ask, type Field, options, show } from "../../shared/dialogs";
import { day, money } from "../../shared/format";
import { LANGUAGES, word } from "../../shared/i18n";
import { queries } from "../../shared/queries";
import { may } from "../../shared/session";
import { Act, IconAct, Tag } from "../../shared/ui";
import { ChooseFile, type Column, withoutNulls } from "../parts";
import { title } from "../titles";
import { QrSheet } from "./QrSheet";
import { type Kind, Named } from "./Records";
import { t } from "./texts";

const all = (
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
const kind = <R,>(it: Kind<R>) => it as unknown as Kind;

const name = (): Field => ({ name: "name", label: word("name"), required: true });
const description = (): Field => ({ name: "description", label: t("description"), kind: "long" });
const image = (): Field => ({ name: "image", label: t("image") });
const sortOrder = (): Field => ({ name: "order", label: t("order"), kind: "whole" });
const station = (): Field => ({ name: "station", label: t("station") });
const excluded = (): Field => ({
  name: "excluded_branch_ids",
  label: t("excluded"),
  kind: "many",
  options: all("branches"),
});
const category = (): Field => ({
  name: "category_id",
  label: t("category"),
  kind: "one",
  required: true,
  options: all("categories"),
});
const risk = (name: string): Field => ({
  name,
  label: t("risk"),
  kind: "one",
  required: true,
  options: options(["HIGH", "MEDIUM", "LOW"], t),
});
const allergen = (): Field => ({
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

const translations = (...keys: ("name" | "description")[]): Field[] =>
  Object.entries(LANGUAGES).flatMap(([code, language]) =>
    keys.map((key) => ({
      name: `translations.${code}.${key}`,
      label: `${key === "name" ? word(key) : t(key)} (${language})`,
    })),
  );

const declared = (): Field[] => [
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
const prices = (branch: Branch): Field => ({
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
const priceIn = (branch: Branch) => [{ branch_id: branch.id, is_available: true }] as Schema["BranchPrice"][];

const named = (): Column<{ name: string }> => [
  word("name"),
  (it) => (
    <Text span size="sm" fw={550}>
      {it.name}
    </Text>
  ),
];
const described = (): Column<{ description?: string | null }> => [
  t("description"),
  (it) => (
    <Text size="sm" lineClamp={2}>
      {it.description}
    </Text>
  ),
];
const inCategory = (): Column<{ category_id: string }> => [
  t("category"),
  (it) => <Named of={all("categories")} id={it.category_id} />,
];
const withAllergens = (): Column<{ allergens?: Schema["Declared"][] | null; recipe_id?: string | null }> => [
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

function tables(branch: Branch) {
  const place: Field[] = [
    { name: "sector_id", label: t("sector"), kind: "one", options: all("sectors", branch.id) },
    { name: "capacity", label: t("capacity"), kind: "whole", required: true },
  ];
  const fresh = { branch_id: branch.id, capacity: 4 };
  const addSeveral = () =>
    ask<Schema["AddTables"]>(t("addTables"), {
      fields: [{ name: "count", label: word("quantity"), kind: "whole", required: true }, ...place],
      initial: fresh,
      onSubmit: (values, run) => run(api.post("/api/admin/tables/bulk", {}, values)),
    });
  const rotate = (id: string, label: string) =>
    ask(label, {
      body: <Text>{t("rotateIs")}</Text>,
      submit: t("rotate"),
      onSubmit: (_, run) => run(api.post("/api/admin/tables/{id}/qr/rotate", { id }, {})),
    });
  return kind<Schema["Table"]>({
    write: "manage_tables",
    isLocal: true,
    fresh,
    fields: [{ name: "code", label: t("code"), hint: t("codeIs") }, ...place],
    columns: [
      [t("code"), (it) => it.code],
      [t("sector"), (it) => <Named of={all("sectors", branch.id)} id={it.sector_id} />],
      [t("capacity"), (it) => it.capacity, "right"],
    ],
    tools: (
      <>
        <Button variant="default" onClick={() => show(t("qrSheet"), () => <QrSheet branch={branch} />, "xl")}>
          {t("qrSheet")}
        </Button>
        <Button variant="default" onClick={addSeveral}>
          {t("addTables")}
        </Button>
      </>
    ),
    actions: ({ id, code }) => (
      <IconAct icon={IconRefresh} label={`${t("rotate")}: ${code}`} on={() => rotate(id, `${t("rotate")}: ${code}`)} />
    ),
  });
}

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

export const KINDS = {
  documents,
  tables,
  products,
  recipes,
  branches: () =>
    kind<Schema["Branch"]>({
      write: "manage_branches",
      fresh: { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone },
      fields: [
        name(),
        { name: "slug", label: t("slug"), required: true },
        timezone(),
        {
          name: "currency",
          label: t("currency"),
          kind: "one",
          required: true,
          options: options(Intl.supportedValuesOf("currency"), (it) => it),
        },
        { name: "address", label: t("address") },
        { name: "phone", label: word("phone") },
        {
          name: "taxes",
          label: t("taxes"),
          kind: "rows",
          fresh: { included: true },
          fields: [
            name(),
            { name: "rate_bp", label: t("rate"), kind: "percent", required: true },
            { name: "included", label: t("included"), kind: "check" },
          ],
        },
        { name: "day_ends_at_hour", label: t("dayEnds"), kind: "whole" },
        { name: "confirmation_seconds", label: t("confirmation"), kind: "whole" },
        { name: "auto_submit", label: t("autoSubmit"), kind: "check" },
      ],
      columns: [
        named(),
        [t("slug"), (it) => it.slug],
        [t("timezone"), (it) => it.timezone],
        [t("currency"), (it) => it.currency],
      ],
    }),
  sectors: (branch: Branch) =>
    kind<Schema["Sector"]>({
      write: "manage_tables",
      isLocal: true,
      fresh: { branch_id: branch.id },
      fields: [name()],
      columns: [named()],
    }),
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
  teams: () =>
    kind<Schema["Team"]>({
      write: "publish_forms",
      fields: [
        name(),
        { name: "member_ids", label: t("members"), kind: "many", options: api.get("/forms/people", {}) },
      ],
      columns: [named(), [t("members"), (it) => it.member_ids?.length, "right"]],
    }),
  "form-categories": () =>
    kind<Schema["FormCategory"]>({
      write: "publish_forms",
      fields: [name(), description(), sortOrder()],
      columns: [named(), described()],
    }),
};
