// The choices that a field offers, given the other answers.
import { MEDIA_KINDS, type MediaNames } from "./display";
import { evaluate, evaluateAll, filterByIndex, firstOffered, interpolate } from "./evaluate";
import { stripMarkup } from "./labels";
import type { FormField } from "./plan";
import { toText } from "./scalar";
import type { Row } from "./sheet";
import { shuffle } from "./shuffle";

export interface Choice {
  value: string | number;
  label: string;
  media?: MediaNames;
}

export function passesChoiceFilter(row: Row, field: FormField, index: number): boolean {
  const { grid } = row.sheet.plan.source(field)!;
  return firstOffered(row, field, grid, [index]) !== undefined;
}

export function availableChoices(row: Row, field: FormField, language?: string): Choice[] {
  const choices = [...listedChoices(row, field, language), ...addedChoices(row, field, language)];
  if (!field.config.shuffled) {
    return choices;
  }
  // With no seed, each entry has its own order, which stays while it is filled in.
  const { shuffle_seed } = field.rules;
  const seed = shuffle_seed
    ? evaluate({ row, field }, shuffle_seed)
    : `${row.sheet.filledAt} ${row.path(field)}`;
  return shuffle(choices, seed);
}

/** With `search()`, the rows of the field's list that have a number for a name. */
export function addedChoices(row: Row, field: FormField, language?: string): Choice[] {
  const list = row.sheet.plan.list(field.config.search_list ?? "");
  const choices = list?.rows.map((_, index) => ({
    value: list.cell(index, "name"),
    label: list.translated(index, "label", language),
  }));
  return choices?.filter(({ value }) => /^-?\d+$/.test(value)) ?? [];
}

function listedChoices(row: Row, field: FormField, language?: string): Choice[] {
  if (field.rules.choice_source) {
    const answers = new Set(evaluateAll({ row, field }, field.rules.choice_source).map(toText));
    return [...answers].filter(Boolean).map((value) => ({ value, label: value }));
  }
  const source = row.sheet.plan.source(field);
  if (!source) {
    return (field.config.items ?? []).map((value) => ({ value, label: String(value) }));
  }

  const { grid, key, label } = source;
  const filter = field.rules.choice_filter;
  const indexedRows = filter && filterByIndex({ row, field }, grid, filter);
  const rowIndexes =
    indexedRows ?? [...grid.rows.keys()].filter((index) => passesChoiceFilter(row, field, index));
  const keyColumn = grid.column(key);
  const labelColumn = grid.column(label);
  const translatedColumn = grid.column(`${label}::${language}`);
  const mediaKinds = MEDIA_KINDS.filter(
    (kind) => grid.column(kind) >= 0 || grid.column(`${kind}::${language}`) >= 0,
  );
  const uploaded = row.sheet.plan.version.media ?? {};

  // A dataset may repeat a key, which is offered only once.
  const byValue = new Map<string, Choice>();
  for (const index of rowIndexes) {
    const cells = grid.rows[index]!;
    const value = cells[keyColumn] ?? "";
    const rawLabel = cells[translatedColumn] || cells[labelColumn] || "";
    const shownLabel = field.config.dataset
      ? rawLabel
      : interpolate({ row, field }, stripMarkup(rawLabel));
    const choice: Choice = { value, label: shownLabel || value };
    for (const kind of mediaKinds) {
      const name = grid.translated(index, kind, language);
      // A dataset's column may be called `image` for a reason of its own.
      const isFile = field.config.dataset ? Object.hasOwn(uploaded, name) : name !== "";
      if (isFile) {
        choice.media = { ...choice.media, [kind]: name };
      }
    }
    if (!byValue.has(value)) {
      byValue.set(value, choice);
    }
  }
  return [...byValue.values()];
}
