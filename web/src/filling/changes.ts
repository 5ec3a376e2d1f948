// Changing an answer, and what that sets off.
import { evaluate } from "./evaluate";
import type { FormField } from "./plan";
import { toAnswer } from "./results";
import { isBlank, type Row } from "./sheet";

/** Two fields may trigger each other. */
const MAX_CHAIN = 50;

/** The rows that hold a field, seen from a row: its own or one around it, or else every row below. */
export function rowsHolding(field: FormField, from: Row): Row[] {
  const around = from.ancestry();
  let rows = [from.sheet.root];
  for (const group of field.groups) {
    const own = around.find((row) => row.group === group);
    rows = own ? [own] : rows.flatMap((row) => row.rows(group));
  }
  return rows;
}

/** The same row, in a sheet that has calculated nothing yet. */
function afresh(row: Row): Row | undefined {
  if (!row.parent) {
    return row.sheet.again().root;
  }
  return afresh(row.parent)?.rows(row.group!)[row.position - 1];
}

/** The fields whose `trigger` names this one. */
export function triggeredBy(row: Row, field: FormField): FormField[] {
  const all = [...row.sheet.plan.byName.values()];
  return all.filter(({ config }) => config.trigger?.includes(`\${${field.name}}`));
}

/** Writes an answer into the draft, and runs its triggers. The row's sheet is then out of date. */
export function setAnswer(row: Row, field: FormField, answer: unknown, depth = 0): void {
  const comparable = (value: unknown) => JSON.stringify(isBlank(value) ? null : value);
  const hasChanged = comparable(row.storedAnswer(field)) !== comparable(answer);
  Object.assign(row.given, { [field.name]: answer });
  if (!hasChanged || depth >= MAX_CHAIN) {
    return;
  }

  for (const target of triggeredBy(row, field)) {
    // A calculation only waits for its trigger, and a location is not an expression's to give.
    if (target.rules.expression || target.config.metadata) {
      continue;
    }
    const from = afresh(row);
    for (const targetRow of from ? rowsHolding(target, from) : []) {
      const { on_trigger } = target.rules;
      const result = on_trigger ? evaluate({ row: targetRow, field: target }, on_trigger) : "";
      setAnswer(targetRow, target, toAnswer(target, result), depth + 1);
    }
  }
}
