// What a field says to the person: its label, its choices, and what is wrong with its answer.

import { texts, word } from "../shared/i18n";
import { fault } from "../shared/problem";
import { fillIn, lookUp, value } from "./evaluate";
import type { Slot } from "./plan";
import { choices, holds, scalar, text } from "./scalar";
import type { Row } from "./sheet";

const t = texts({
  constraint: ["Esta respuesta no es válida.", "This answer is not allowed.", "Esta resposta não é válida."],
  needsRow: ["Agrega al menos una fila.", "Add at least one row.", "Adicione pelo menos uma linha."],
  notOffered: [
    "Esa opción ya no corresponde. Elige otra.",
    "That choice no longer applies. Choose another.",
    "Essa opção não se aplica mais. Escolha outra.",
  ],
});

/** XLSForms mark up their labels. The marks are left out, and what remains is only ever text. */
export function plain(label: string): string {
  return label
    .replace(/<br\s*\/?>/gi, "\n")
    .replace(/<\/?(span|b|i|u|p|em|strong|font|div|sup|sub|h\d)\b[^>]*>|\*\*|^#+\s*/gim, "")
    .trim();
}

export function wording(
  row: Row,
  slot: Slot,
  key: "label" | "help" | "constraint_message" | "required_message",
  language?: string,
): string {
  const own = key === "label" ? slot.field.etiqueta : key === "help" ? slot.field.ayuda : slot.config[key];
  return fillIn({ row, slot }, plain(slot.config.translations?.[language ?? ""]?.[key] ?? own ?? ""));
}

export interface Choice {
  value: string | number;
  label: string;
}

function isOffered(row: Row, slot: Slot, n: number): boolean {
  const [{ grid }, filter] = [row.sheet.plan.source(slot)!, slot.rules.choice_filter];
  return !filter || holds(value({ row, slot, item: { node: { grid, n }, position: n + 1 } }, filter));
}

export function offered(row: Row, slot: Slot, language?: string): Choice[] {
  const source = row.sheet.plan.source(slot);
  if (!source) return (slot.config.items ?? []).map((value) => ({ value, label: String(value) }));
  const { grid, key, label } = source;
  const filter = slot.rules.choice_filter;
  const rows =
    (filter && lookUp({ row, slot }, grid, filter)) ?? [...grid.rows.keys()].filter((n) => isOffered(row, slot, n));
  const [keys, labels, translated] = [key, label, `label::${language}`].map((name) => grid.column(name)) as [
    number,
    number,
    number,
  ];
  const all = rows.map((n) => {
    const cells = grid.rows[n]!;
    const [value = "", label] = [cells[keys], cells[translated] || cells[labels]];
    return [
      value,
      { value, label: (slot.config.dataset ? label : fillIn({ row, slot }, plain(label ?? ""))) || value },
    ] as const;
  });
  return [...new Map(all).values()];
}

export const isRequired = (row: Row, slot: Slot): boolean =>
  slot.class !== "calc" && (slot.field.requerido || !!row.test(slot, "required_if"));

export function judge(row: Row, slot: Slot, language?: string): string | undefined {
  if (row.isHidden(slot)) return;
  const [answer, { min, max, integer, max_length = 10_000 }] = [row.answer(slot), slot.config];
  if (slot.class === "group" ? !row.rows(slot).length : answer === null) {
    const usual =
      slot.class === "note"
        ? wording(row, slot, "label", language)
        : slot.class === "group"
          ? t("needsRow")
          : fault("required");
    return isRequired(row, slot) ? wording(row, slot, "required_message", language) || usual : undefined;
  }
  if (slot.class === "number") {
    if (typeof answer !== "number") return word("notANumber");
    if (answer < (min ?? Number.MIN_SAFE_INTEGER)) return fault("low", { a: min ?? Number.MIN_SAFE_INTEGER });
    if (answer > (max ?? Number.MAX_SAFE_INTEGER)) return fault("high", { a: max ?? Number.MAX_SAFE_INTEGER });
    if (integer && !Number.isInteger(answer)) return fault("whole");
  }
  if (slot.class === "gps") {
    const { latitude, longitude } = answer as Record<string, number | null>;
    if (!(Math.abs(latitude ?? NaN) <= 90 && Math.abs(longitude ?? NaN) <= 180)) return t("constraint");
  }
  if (slot.class === "string" && [...String(answer)].length > max_length) return fault("long", { a: max_length });
  const source =
    ["list", "multi", "dataset"].includes(slot.class) && slot.rules.choice_filter && row.sheet.plan.source(slot);
  const keys = slot.class === "multi" ? choices(scalar(answer)) : [text(scalar(answer))];
  if (source && !keys.every((key) => source.grid.rowsWith(source.key, key).some((n) => isOffered(row, slot, n))))
    return t("notOffered");
  return row.test(slot, "constraint") === false
    ? wording(row, slot, "constraint_message", language) || t("constraint")
    : undefined;
}

/** Each fault among these fields and in their rows, by path. */
export function faults(row: Row, slots: Slot[], language?: string): [path: string, message: string][] {
  return slots.flatMap((slot) => {
    const message = judge(row, slot, language);
    const inside =
      slot.class === "group" && !row.isHidden(slot)
        ? row.rows(slot).flatMap((it) => faults(it, slot.children, language))
        : [];
    return message ? [[row.path(slot), message], ...inside] : inside;
  });
}
