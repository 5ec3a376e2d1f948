// The device's interpreter of the expressions that the server has parsed.

import { applyDateFunction, toInstant } from "./dates";
import { applyFunction, applyOperator, first, isOperator } from "./functions";
import type { Grid } from "./grid";
import { type Expression, type FormField, isAttachment, subexpressions } from "./plan";
import {
  DATE_TIME,
  equals,
  equalsInWords,
  isEmpty,
  type Scalar,
  toBoolean,
  toNumber,
  toScalar,
  toText,
} from "./scalar";
import type { Row } from "./sheet";
import { shuffle } from "./shuffle";

/** A group's row, an answer in a row, a list's row, or one of its cells. */
export type Node =
  { row: Row; field?: FormField } | { grid: Grid; rowIndex: number } | { cell: string };

/** The field and row that an expression is evaluated for. In a filter, `item` is the candidate. */
export interface Scope {
  row: Row;
  field: FormField;
  item?: { node: Node; position: number; count: number };
}

export function evaluate(scope: Scope, expression: Expression): Scalar {
  return first(evaluateAll(scope, expression));
}

export function evaluateAll(scope: Scope, expression: Expression): Scalar[] {
  if (expression.op === "number" || expression.op === "text") {
    return [expression.value];
  }
  if (expression.op !== "call") {
    return selectNodes(scope, expression).map(readNode);
  }
  const { name, args } = expression;
  const valuesOf = (arg: Expression) => evaluateAll(scope, arg);
  const test = (arg: Expression) => toBoolean(evaluate(scope, arg));
  if (name === "|") {
    return args.flatMap(valuesOf);
  }
  if (name === "if") {
    const branch = test(args[0]!) ? args[1] : args[2];
    return valuesOf(branch!);
  }
  if (name === "randomize") {
    return selectNodes(scope, expression).map(readNode);
  }
  if (name === "once") {
    const current = toScalar(scope.row.storedAnswer(scope.field));
    return isEmpty(current) ? valuesOf(args[0]!) : [current];
  }
  if (name === "and") {
    return [args.every(test)];
  }
  if (name === "or") {
    return [args.some(test)];
  }
  if (!isOperator(name)) {
    return [callFunction(scope, name, args)];
  }
  if (args.length === 1) {
    return [-toNumber(evaluate(scope, args[0]!))];
  }
  const hasAnswer = args.some((arg) => ["field", "own", "step", "item"].includes(arg.op));
  const isEqual = hasAnswer && !scope.row.sheet.plan.followsOdk ? equalsInWords : equals;
  return args.map(valuesOf).reduce((left, right) => [applyOperator(name, left, right, isEqual)]);
}

function referencedField(scope: Scope, expression?: Expression): FormField | undefined {
  if (expression?.op !== "field") {
    return undefined;
  }
  return scope.row.sheet.plan.byName.get(expression.name);
}

function position(scope: Scope, subject?: Expression): number {
  if (subject?.op === "item") {
    return scope.item?.position ?? NaN;
  }
  const rows = scope.row.ancestry();
  if (subject?.op === "row") {
    const outermost = rows.slice(0, subject.up + 1).findLast((row) => row.group);
    return outermost?.position ?? 1;
  }
  const group = referencedField(scope, subject);
  return rows.find((row) => row.group === group)?.position ?? NaN;
}

/** `indexed-repeat(field, group1, position1, group2, position2, ...)` */
function indexedRepeat(scope: Scope, args: Expression[]): Scalar {
  const positions = new Map<FormField | undefined, number>();
  for (let index = 1; index < args.length; index += 2) {
    const group = referencedField(scope, args[index]);
    const position = toNumber(evaluate(scope, args[index + 1]!));
    // Collect takes the first row for a position that is below 1, or is no number.
    positions.set(group, scope.row.sheet.plan.followsOdk ? Math.max(position || 1, 1) : position);
  }
  const [found] = findNodes(referencedField(scope, args[0]), [scope.row], positions);
  return found ? readNode(found) : "";
}

/** Of the rows of a field's list that have a key, the first that its filter lets through. */
export function firstOffered(
  row: Row,
  field: FormField,
  grid: Grid,
  rowIndexes: number[],
): number | undefined {
  const filter = field.rules.choice_filter;
  return rowIndexes.find((rowIndex) => {
    const item = { node: { grid, rowIndex }, position: rowIndex + 1, count: grid.rows.length };
    return !filter || toBoolean(evaluate({ row, field, item }, filter));
  });
}

function choiceName(scope: Scope, key: string, field?: FormField): string {
  const { plan, context } = scope.row.sheet;
  const source = field && plan.source(field);
  if (!source) {
    return field && !field.config.dataset ? key : "";
  }

  const rows = source.grid.rowsWith(source.key, key);
  let chosen = rows[0];
  // A filter that itself asks for a label would be evaluated without end.
  const parts = field.rules.choice_filter ? subexpressions(field.rules.choice_filter) : [];
  const canFilter = !parts.some((part) => part.op === "call" && part.name === "jr:choice-name");
  const [question] = rows.length > 1 && canFilter ? findNodes(field, [scope.row]) : [];
  if (question && "row" in question) {
    chosen = firstOffered(question.row, field, source.grid, rows) ?? chosen;
  }
  if (chosen === undefined) {
    return "";
  }
  const label = source.grid.translated(chosen, source.label, context.language);
  return field.config.dataset ? label : interpolate(scope, label);
}

/** In the entry that was last saved on this device. For a field of a group, it is the first row's. */
function lastSaved({ row }: Scope, name: string): Scalar {
  const { plan, context } = row.sheet;
  let answers = context.lastSaved;
  for (const group of plan.byName.get(name)?.groups ?? []) {
    answers = (answers?.[group.name] as (typeof answers)[] | undefined)?.[0];
  }
  return toScalar(answers && Object.hasOwn(answers, name) ? answers[name] : null);
}

function callFunction(scope: Scope, name: string, args: Expression[]): Scalar {
  const { sheet } = scope.row;
  const textOf = (index: number) => toText(evaluate(scope, args[index]!));
  switch (name) {
    case "today":
      return sheet.filledAt.slice(0, 10);
    case "now":
      return sheet.plan.followsOdk ? new Date(sheet.now) : sheet.now;
    case "last":
      return scope.item?.count ?? NaN;
    case "version":
      return sheet.plan.version.xlsform?.version ?? "";
    case "instance-id":
      return sheet.context.entryId ? `uuid:${sheet.context.entryId}` : "";
    case "last-saved":
      return lastSaved(scope, textOf(0));
    case "position":
      return position(scope, args[0]);
    case "indexed-repeat":
      return indexedRepeat(scope, args);
    case "jr:choice-name":
      return choiceName(scope, textOf(0), referencedField(scope, args[1]));
    case "pulldata": {
      const grid = sheet.plan.list(textOf(0));
      return grid?.lookUp(textOf(2), textOf(3), textOf(1)) ?? "";
    }
    default: {
      const argumentValues = args.map((arg) => evaluateAll(scope, arg));
      const clock = { followsOdk: sheet.plan.followsOdk, filledAt: sheet.filledAt };
      const ofDates = applyDateFunction(
        name,
        first(argumentValues[0]),
        first(argumentValues[1]),
        clock,
      );
      return ofDates ?? applyFunction(name, argumentValues);
    }
  }
}

/** A label or a message, with each `${name}` in it replaced by its answer. */
export function interpolate(scope: Scope, label: string): string {
  return label.replace(/\$\{([^}]*)}/g, (_, name: string) =>
    toText(evaluate(scope, { op: "field", name: name.trim() })),
  );
}

function readNode(node: Node): Scalar {
  if ("cell" in node) {
    return node.cell;
  }
  if (!("row" in node) || !node.field) {
    return true;
  }
  const answer = node.row.answer(node.field);
  if (answer && isAttachment(node.field.class)) {
    return "attachment";
  }
  const value = node.row.exactResult(node.field) ?? toScalar(answer);
  if (!node.row.sheet.plan.followsOdk || typeof value !== "string" || !value) {
    return value;
  }

  if (node.field.class === "gps") {
    // Collect writes each coordinate with a decimal point.
    return value.replace(/\S+/g, (number) => (number.includes(".") ? number : `${number}.0`));
  }
  const isKeptResult =
    node.field.class === "calc" && node.row.isRemembered(node.field) && DATE_TIME.test(value);
  return node.field.class === "datetime" || isKeptResult ? (toInstant(value) ?? value) : value;
}

/**
 * Finds a field's answers or a group's rows, skipping hidden ones. In each enclosing group it takes
 * the row at the given position, or else the row that contains one of `near`, or else every row.
 */
function findNodes(
  field: FormField | undefined,
  near: Row[],
  picked?: Map<FormField | undefined, number>,
): Node[] {
  if (!field) {
    return [];
  }
  let rows = [near[0]!.sheet.root];
  for (const group of field.groups) {
    const parents = rows;
    const position = picked?.get(group);
    const nearbyRows = near.flatMap((row) => row.ancestry());
    const enclosing = nearbyRows.find(
      (row) => row.group === group && parents.includes(row.parent!),
    );
    if (position !== undefined) {
      rows = parents.flatMap((row) => row.rows(group)[Math.trunc(position) - 1] ?? []);
    } else if (enclosing) {
      rows = [enclosing];
    } else {
      rows = parents.flatMap((row) => row.rows(group));
    }
  }

  const visible = rows.filter((row) => !row.isHidden(field));
  if (field.class === "group") {
    return visible.flatMap((row) => row.rows(field)).map((row) => ({ row }));
  }
  return visible.map((row) => ({ row, field }));
}

function selectNodes(scope: Scope, expression: Expression): Node[] {
  const { row, field, item } = scope;
  const { plan } = scope.row.sheet;
  switch (expression.op) {
    case "own":
      return [{ row, field }];
    case "item":
      return item ? [item.node] : [];
    case "row": {
      const ancestor = row.ancestry()[expression.up];
      return ancestor ? [{ row: ancestor }] : [];
    }
    case "field": {
      const near = item && "row" in item.node ? [row, item.node.row] : [row];
      return findNodes(referencedField(scope, expression), near);
    }
    case "list": {
      const grid = plan.list(expression.name);
      return grid?.rows.map((_, index) => ({ grid, rowIndex: index })) ?? [];
    }
    case "filter":
      return filter(scope, expression.of, expression.test);
    case "step":
      return selectNodes(scope, expression.of).flatMap((node): Node[] => {
        if ("grid" in node) {
          const column = expression.name === "itextId" ? "label" : expression.name;
          return [{ cell: node.grid.cell(node.rowIndex, column) }];
        }
        return "row" in node ? findNodes(plan.byName.get(expression.name), [node.row]) : [];
      });
    default: {
      if (expression.op !== "call" || expression.name !== "randomize") {
        return [];
      }
      const [nodes, seed] = expression.args;
      return shuffle(
        selectNodes(scope, nodes!),
        seed ? evaluate(scope, seed) : Math.random() * 2 ** 31,
      );
    }
  }
}

function filter(scope: Scope, of: Expression, test: Expression): Node[] {
  const grid = of.op === "list" ? scope.row.sheet.plan.list(of.name) : undefined;
  const indexed = grid && filterByIndex(scope, grid, test);
  if (indexed) {
    return indexed.map((index) => ({ grid, rowIndex: index }));
  }
  return selectNodes(scope, of).filter((node, index, all) => {
    const item = { node, position: index + 1, count: all.length };
    const result = evaluate({ ...scope, item }, test);
    return typeof result === "number" ? result === index + 1 : toBoolean(result);
  });
}

/**
 * Answers a `column = text` filter from the column's index, so that long lists stay fast. Returns
 * `undefined` for any other kind of filter.
 */
export function filterByIndex(scope: Scope, grid: Grid, test: Expression): number[] | undefined {
  if (test.op !== "call" || test.name !== "=" || test.args.length !== 2) {
    return;
  }
  const [column, wanted] = test.args as [Expression, Expression];
  if (column.op !== "step" || column.of.op !== "item") {
    return;
  }
  if (subexpressions(wanted).some((part) => part.op === "item")) {
    return;
  }
  const [key, ...others] = evaluateAll(scope, wanted);
  return typeof key === "string" && !others.length ? grid.rowsWith(column.name, key) : undefined;
}
