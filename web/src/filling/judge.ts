// Checks answers on the device. The server checks them again when the entry is sent.

import { texts, word } from "../shared/i18n";
import { fault } from "../shared/problem";
import { fillIn, lookUp, value } from "./evaluate";
import type { Config, Slot } from "./plan";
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

/** Removes the HTML and Markdown that XLSForm labels may contain. The result is rendered as text. */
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
  const originals = {
    label: slot.field.etiqueta,
    help: slot.field.ayuda,
    constraint_message: slot.config.constraint_message,
    required_message: slot.config.required_message,
  };
  const translated = slot.config.translations?.[language ?? ""]?.[key];
  const template = plain(translated ?? originals[key] ?? "");
  return fillIn({ row, slot }, template);
}

export interface Choice {
  value: string | number;
  label: string;
}

function isOffered(row: Row, slot: Slot, n: number): boolean {
  const [{ grid }, filter] = [row.sheet.plan.source(slot)!, slot.rules.choice_filter];
  if (!filter) return true;
  const item = { node: { grid, n }, position: n + 1 };
  return holds(value({ row, slot, item }, filter));
}

export function offered(row: Row, slot: Slot, language?: string): Choice[] {
  const source = row.sheet.plan.source(slot);
  if (!source) return (slot.config.items ?? []).map((value) => ({ value, label: String(value) }));
  const { grid, key, label } = source;
  const filter = slot.rules.choice_filter;
  const indexedRows = filter && lookUp({ row, slot }, grid, filter);
  const rowIndexes = indexedRows ?? [...grid.rows.keys()].filter((index) => isOffered(row, slot, index));
  const keyColumn = grid.column(key);
  const labelColumn = grid.column(label);
  const translatedColumn = grid.column(`label::${language}`);

  // A dataset may repeat a key, which is offered only once.
  const byValue = new Map<string, Choice>();
  for (const index of rowIndexes) {
    const cells = grid.rows[index]!;
    const value = cells[keyColumn] ?? "";
    const rawLabel = cells[translatedColumn] || cells[labelColumn] || "";
    const shownLabel = slot.config.dataset ? rawLabel : fillIn({ row, slot }, plain(rawLabel));
    byValue.set(value, { value, label: shownLabel || value });
  }
  return [...byValue.values()];
}

export function isRequired(row: Row, slot: Slot): boolean {
  if (slot.class === "calc") return false;
  return slot.field.requerido || !!row.test(slot, "required_if");
}

function requiredMessage(row: Row, slot: Slot, language?: string): string {
  const custom = wording(row, slot, "required_message", language);
  if (custom) return custom;
  if (slot.class === "note") return wording(row, slot, "label", language);
  return slot.class === "group" ? t("needsRow") : fault("required");
}

function validateNumber(answer: unknown, config: Config): string | undefined {
  if (typeof answer !== "number") return word("notANumber");
  const min = config.min ?? Number.MIN_SAFE_INTEGER;
  const max = config.max ?? Number.MAX_SAFE_INTEGER;
  if (answer < min) return fault("low", { a: min });
  if (answer > max) return fault("high", { a: max });
  if (config.integer && !Number.isInteger(answer)) return fault("whole");
  return undefined;
}

function validateLocation(answer: unknown): string | undefined {
  const { latitude, longitude } = answer as Record<string, number | null>;
  const isValid = Math.abs(latitude ?? NaN) <= 90 && Math.abs(longitude ?? NaN) <= 180;
  return isValid ? undefined : t("constraint");
}

function validateLength(answer: unknown, { max_length = 10_000 }: Config): string | undefined {
  const length = [...String(answer)].length;
  return length > max_length ? fault("long", { a: max_length }) : undefined;
}

/** A choice filter may have excluded the answer since it was chosen. */
function validateChoices(row: Row, slot: Slot): string | undefined {
  const source = slot.rules.choice_filter && row.sheet.plan.source(slot);
  if (!source) return undefined;
  const answer = scalar(row.answer(slot));
  const keys = slot.class === "multi" ? choices(answer) : [text(answer)];
  const isStillOffered = (key: string) =>
    source.grid.rowsWith(source.key, key).some((index) => isOffered(row, slot, index));
  return keys.every(isStillOffered) ? undefined : t("notOffered");
}

function validateByClass(row: Row, slot: Slot): string | undefined {
  const answer = row.answer(slot);
  switch (slot.class) {
    case "number":
      return validateNumber(answer, slot.config);
    case "gps":
      return validateLocation(answer);
    case "string":
      return validateLength(answer, slot.config);
    case "list":
    case "multi":
    case "dataset":
      return validateChoices(row, slot);
    default:
      return undefined;
  }
}

/** Returns the error message for a field's answer, or `undefined` if it is valid. */
export function judge(row: Row, slot: Slot, language?: string): string | undefined {
  if (row.isHidden(slot)) return undefined;

  const answer = row.answer(slot);
  const isUnanswered = slot.class === "group" ? row.rows(slot).length === 0 : answer === null;
  if (isUnanswered) return isRequired(row, slot) ? requiredMessage(row, slot, language) : undefined;

  const error = validateByClass(row, slot);
  if (error) return error;
  if (row.test(slot, "constraint") === false)
    return wording(row, slot, "constraint_message", language) || t("constraint");
  return undefined;
}

type FieldError = [path: string, message: string];

/** The errors of these fields, including those inside the rows of groups. */
export function faults(row: Row, slots: Slot[], language?: string): FieldError[] {
  const errors: FieldError[] = [];
  for (const slot of slots) {
    const message = judge(row, slot, language);
    if (message) errors.push([row.path(slot), message]);
    if (slot.class === "group" && !row.isHidden(slot)) {
      for (const child of row.rows(slot)) errors.push(...faults(child, slot.children, language));
    }
  }
  return errors;
}
