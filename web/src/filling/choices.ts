// The choices that a field offers, given the other answers.

import { evaluate, filterByIndex, interpolate } from "./evaluate";
import { stripMarkup } from "./labels";
import type { FormField } from "./plan";
import { toBoolean } from "./scalar";
import type { Row } from "./sheet";

export interface Choice {
  value: string | number;
  label: string;
}

export function passesChoiceFilter(row: Row, field: FormField, index: number): boolean {
  const { grid } = row.sheet.plan.source(field)!;
  const filter = field.rules.choice_filter;
  if (!filter) {
    return true;
  }
  const item = { node: { grid, rowIndex: index }, position: index + 1 };
  return toBoolean(evaluate({ row, field, item }, filter));
}

export function availableChoices(row: Row, field: FormField, language?: string): Choice[] {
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
  const translatedColumn = grid.column(`label::${language}`);

  // A dataset may repeat a key, which is offered only once.
  const byValue = new Map<string, Choice>();
  for (const index of rowIndexes) {
    const cells = grid.rows[index]!;
    const value = cells[keyColumn] ?? "";
    const rawLabel = cells[translatedColumn] || cells[labelColumn] || "";
    const shownLabel = field.config.dataset
      ? rawLabel
      : interpolate({ row, field }, stripMarkup(rawLabel));
    byValue.set(value, { value, label: shownLabel || value });
  }
  return [...byValue.values()];
}
