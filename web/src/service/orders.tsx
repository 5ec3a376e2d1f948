// Displays lines, rounds and check totals, for both staff and diners.

import { Button, Checkbox, Group, Radio, Stack, Text, Textarea } from "@mantine/core";
import { type ReactNode, useState } from "react";
import type { Schema } from "../shared/api";
import { joinDetails, money, sum } from "../shared/format";
import { texts, word } from "../shared/i18n";
import { Counter, Tag, type Tone } from "../shared/ui";

export const t = texts({
  choose: ["Elige de {{min}} a {{max}}", "Choose {{min}} to {{max}}", "Escolha de {{min}} a {{max}}"],
  chooseOne: ["Elige una opción", "Choose one", "Escolha uma opção"],
  discounts: ["Descuentos", "Discounts", "Descontos"],
  included: ["{{name}} (incluido)", "{{name}} (included)", "{{name}} (incluído)"],
  paid: ["Pagado", "Paid", "Pago"],
  promotions: ["Promociones", "Promotions", "Promoções"],
  refunded: ["Reembolsado", "Refunded", "Reembolsado"],
  remaining: ["Por pagar", "Left to pay", "A pagar"],
  round: ["Ronda {{n}}", "Round {{n}}", "Rodada {{n}}"],
  soldOut: ["Agotado", "Sold out", "Esgotado"],
  tip: ["Propina", "Tip", "Gorjeta"],
  CASH: ["Efectivo", "Cash", "Dinheiro"],
  CARD: ["Tarjeta", "Card", "Cartão"],
  TRANSFER: ["Transferencia", "Transfer", "Transferência"],
  MERCADO_PAGO: ["Mercado Pago", "Mercado Pago", "Mercado Pago"],
  PENDING: ["Por confirmar", "To be confirmed", "A confirmar"],
  CONFIRMED: ["Confirmada", "Confirmed", "Confirmada"],
  SUBMITTED: ["Enviada a cocina", "Sent to kitchen", "Enviada à cozinha"],
  IN_KITCHEN: ["En preparación", "Being cooked", "Em preparo"],
  READY: ["Lista", "Ready", "Pronta"],
  SERVED: ["Servida", "Served", "Servida"],
  CANCELED: ["Cancelada", "Canceled", "Cancelada"],
});

export const diet = texts<Schema["Diet"]>({
  vegetarian: ["Vegetariano", "Vegetarian", "Vegetariano"],
  vegan: ["Vegano", "Vegan", "Vegano"],
  gluten_free: ["Sin gluten", "Gluten free", "Sem glúten"],
  celiac_safe: ["Apto para celíacos", "Safe for coeliacs", "Seguro para celíacos"],
  keto: ["Keto", "Keto", "Keto"],
  low_sodium: ["Bajo en sodio", "Low sodium", "Baixo em sódio"],
});
export const DIETS = ["vegetarian", "vegan", "gluten_free", "celiac_safe", "keto", "low_sodium"] as const;

export const presence = texts<Schema["Presence"]>({
  CONTAINS: ["Contiene", "Contains", "Contém"],
  MAY_CONTAIN: ["Puede contener", "May contain", "Pode conter"],
  TRACES: ["Trazas de", "Traces of", "Traços de"],
});

const ROUND_TONES: Record<Schema["RoundStatus"], Tone> = {
  PENDING: "yellow",
  CONFIRMED: "yellow",
  SUBMITTED: "blue",
  IN_KITCHEN: "blue",
  READY: "green",
  SERVED: "gray",
  CANCELED: "red",
};

export function RoundTag({ status }: { status: Schema["RoundStatus"] }) {
  return <Tag tone={ROUND_TONES[status]}>{t(status)}</Tag>;
}

/** A product, or a promotion with what is known of its products. */
export type Dish = Schema["MenuProduct"] & { parts?: Schema["MenuProduct"][] };
export interface Section {
  id: string;
  name: string;
  dishes: Dish[];
}

export function sections(menu: Schema["Menu"]): Section[] {
  const plain = menu.categories.flatMap(({ id, name, products, subcategories }) => [
    { id, name, dishes: products },
    ...subcategories.map((it) => ({ id: it.id, name: `${name} · ${it.name}`, dishes: it.products })),
  ]);
  const products = new Map(plain.flatMap((it) => it.dishes).map((it) => [it.id, it]));
  const promotions = menu.promotions.map(({ items, ...promotion }): Dish => {
    const parts = items.flatMap((it) => products.get(it.product_id) ?? []);
    const hasAllParts = parts.length === items.length;
    const allergens_unknown = !hasAllParts || parts.some((part) => part.allergens_unknown);
    const diets = DIETS.filter((diet) => hasAllParts && parts.every((part) => part.diets.includes(diet)));
    const [allergens, term_ids] = [parts.flatMap((it) => it.allergens), parts.flatMap((it) => it.term_ids)];
    return { ...promotion, parts, allergens, allergens_unknown, diets, term_ids, badges: [], modifier_groups: [] };
  });
  return [{ id: "promotions", name: t("promotions"), dishes: promotions }, ...plain].filter((it) => it.dishes.length);
}

/** A search covers the whole menu, whichever section is selected. */
export function sectionsToList(all: Section[], selectedId: string, search: string): Section[] {
  if (search || !selectedId) return all;
  return all.filter((section) => section.id === selectedId);
}

/**
 * The part of an order item that is known before it reaches the server. Stored on the device, so its
 * fields must keep their names.
 */
export type Line = Pick<
  Schema["Item"],
  "product_id" | "product_name" | "qty" | "unit_price_cents" | "modifiers" | "notes" | "diner_id"
> & { isPromotion?: boolean };

export function lineOf(dish: Dish, qty = 1, modifiers: Schema["Modifier"][] = [], notes = ""): Line {
  const unit_price_cents = dish.price_cents + sum(modifiers.map((it) => it.price_cents ?? 0));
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

export function newItem({ product_id, isPromotion, qty, notes, modifiers, diner_id }: Line): Schema["NewItem"] {
  return {
    [isPromotion ? "promotion_id" : "product_id"]: product_id,
    qty,
    notes,
    diner_id,
    modifier_ids: modifiers.map((it) => it.id!),
  };
}

export function billableItems(rounds: Schema["Round"][]): Schema["Item"][] {
  return rounds.filter((round) => round.status !== "CANCELED").flatMap((round) => round.items);
}

export const totalOf = (lines: Line[]): number => sum(lines.map((it) => it.qty * it.unit_price_cents));
export const summary = (lines: Line[]): string => lines.map((it) => `${it.qty} × ${it.product_name}`).join(", ");

export function LineRow({ line, under, children }: { line: Line; under?: ReactNode; children?: ReactNode }) {
  return (
    <Group wrap="nowrap" gap="xs">
      <div style={{ flex: 1, minWidth: 0 }}>
        <Text>
          {line.qty} × {line.product_name}
        </Text>
        <Text size="sm" c="dimmed">
          {joinDetails([...line.modifiers.map((modifier) => modifier.name), line.notes])}
        </Text>
        {under}
      </div>
      <Text flex="none">{money(totalOf([line]))}</Text>
      {children}
    </Group>
  );
}

export function Amount({ label, cents, isMain }: { label: string; cents?: number; isMain?: boolean }) {
  if (!cents && !isMain) return null;
  return (
    <Group justify="space-between" fw={isMain ? 650 : undefined} wrap="nowrap">
      <span>{label}</span>
      <span>{money(cents ?? 0)}</span>
    </Group>
  );
}

export function CheckSums({ check }: { check: Schema["Check"] }) {
  return (
    <Stack gap={2}>
      <Amount label={t("discounts")} cents={-check.discount_cents} />
      {check.taxes.map((tax, n) => (
        <Amount key={n} label={tax.included ? t("included", { name: tax.name }) : tax.name} cents={tax.tax_cents} />
      ))}
      <Amount label={word("total")} cents={check.total_cents} isMain />
      <Amount label={t("paid")} cents={check.paid_cents} />
      <Amount label={t("tip")} cents={check.tip_cents} />
      <Amount label={t("refunded")} cents={check.refunded_cents} />
      <Amount label={t("remaining")} cents={check.remaining_cents} isMain />
    </Stack>
  );
}

/** A dish's options, notes and quantity. */
export function DishChoices({ dish, line, onChoose }: { dish: Dish; line?: Line; onChoose: (line: Line) => void }) {
  const [qty, setQty] = useState(line?.qty ?? 1);
  const [notes, setNotes] = useState(line?.notes ?? "");
  const [ids, setIds] = useState(line?.modifiers.map((it) => it.id) ?? []);
  const chosenIn = (group: Schema["ModifierGroup"]) =>
    group.options.filter((it) => ids.includes(it.id) && it.is_available !== false);
  const chosen = lineOf(dish, qty, dish.modifier_groups.flatMap(chosenIn), notes);
  const isComplete = dish.modifier_groups.every((group) => chosenIn(group).length >= (group.min ?? 0));
  return (
    <Stack>
      {dish.modifier_groups.map((group) => {
        const [min, max] = [group.min ?? 0, group.max ?? group.options.length];
        const isOne = min === 1 && max === 1;
        const Choice = isOne ? Radio : Checkbox;
        const isFull = !isOne && chosenIn(group).length >= max;
        const isInGroup = (id?: string) => group.options.some((option) => option.id === id);
        const toggle = (id: string | undefined, isChecked: boolean) => {
          const others = ids.filter((other) => (isOne ? !isInGroup(other) : other !== id));
          setIds(isChecked ? [...others, id] : others);
        };
        return (
          <Stack key={group.name} gap="sm" role="group" aria-label={group.name}>
            <Text fw={600}>
              {group.name}{" "}
              <Tag tone={chosenIn(group).length < min ? "yellow" : "gray"}>
                {isOne ? t("chooseOne") : t("choose", { min, max })}
              </Tag>
            </Text>
            {group.options.map(({ id, name, price_cents, is_available }) => (
              <Choice
                key={id}
                name={group.name}
                label={price_cents ? `${name} (+${money(price_cents)})` : name}
                checked={ids.includes(id)}
                disabled={is_available === false || (isFull && !ids.includes(id))}
                onChange={(event) => toggle(id, event.target.checked)}
              />
            ))}
          </Stack>
        );
      })}
      <Textarea
        label={word("notes")}
        maxLength={500}
        value={notes}
        onChange={(event) => setNotes(event.target.value)}
      />
      <Group className="foot" wrap="nowrap">
        <Counter value={qty} least={1} onChange={setQty} />
        <Button flex={1} disabled={!isComplete} onClick={() => onChoose(chosen)}>
          {word(line ? "save" : "add")} · {money(totalOf([chosen]))}
        </Button>
      </Group>
    </Stack>
  );
}
