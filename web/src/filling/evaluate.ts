// The device's interpreter of the expressions that the server has parsed.

import { apply, first, isOperator, operate } from "./functions";
import { type Expression, type Grid, isAttachment, parts, type Slot } from "./plan";
import { holds, number, type Scalar, scalar, text } from "./scalar";
import type { Row } from "./sheet";

/** A group's row, an answer in a row, a list's row, or one of its cells. */
export type Node = { row: Row; slot?: Slot } | { grid: Grid; n: number } | { cell: string };

/** The field and row that an expression is evaluated for. In a filter, `item` is the candidate. */
export interface Scope {
  row: Row;
  slot: Slot;
  item?: { node: Node; position: number };
}

export function value(scope: Scope, expression: Expression): Scalar {
  return first(values(scope, expression));
}

function values(scope: Scope, expression: Expression): Scalar[] {
  if (expression.op === "number" || expression.op === "text") return [expression.value];
  if (expression.op !== "call") return nodes(scope, expression).map(read);
  const { name, args } = expression;
  const [each, test] = [(arg: Expression) => values(scope, arg), (arg: Expression) => holds(value(scope, arg))];
  if (name === "|") return args.flatMap(each);
  if (name === "if") {
    const branch = test(args[0]!) ? args[1] : args[2];
    return each(branch!);
  }
  if (name === "randomize" || name === "once") return each(args[0]!);
  if (name === "and") return [args.every(test)];
  if (name === "or") return [args.some(test)];
  if (!isOperator(name)) return [call(scope, name, args)];
  if (args.length === 1) return [-number(value(scope, args[0]!))];
  return args.map(each).reduce((left, right) => [operate(name, left, right)]);
}

function slotOf(scope: Scope, expression?: Expression): Slot | undefined {
  if (expression?.op !== "field") return undefined;
  return scope.row.sheet.plan.byName.get(expression.name);
}

function position(scope: Scope, subject?: Expression): number {
  if (subject?.op === "item") return scope.item?.position ?? NaN;
  const rows = scope.row.ancestry();
  if (subject?.op === "row") {
    const outermost = rows.slice(0, subject.up + 1).findLast((row) => row.group);
    return outermost?.position ?? 1;
  }
  const group = slotOf(scope, subject);
  return rows.find((row) => row.group === group)?.position ?? NaN;
}

/** `indexed-repeat(field, group1, position1, group2, position2, ...)` */
function indexedRepeat(scope: Scope, args: Expression[]): Scalar {
  const positions = new Map<Slot | undefined, number>();
  for (let index = 1; index < args.length; index += 2) {
    const group = slotOf(scope, args[index]);
    positions.set(group, number(value(scope, args[index + 1]!)));
  }
  const [found] = find(slotOf(scope, args[0]), [scope.row], positions);
  return found ? read(found) : "";
}

function call(scope: Scope, name: string, args: Expression[]): Scalar {
  const { sheet } = scope.row;
  const textOf = (n: number) => text(value(scope, args[n]!));
  switch (name) {
    case "today":
      return sheet.filledAt.slice(0, 10);
    case "now":
      return sheet.now;
    case "position":
      return position(scope, args[0]);
    case "indexed-repeat":
      return indexedRepeat(scope, args);
    case "jr:choice-name": {
      const slot = slotOf(scope, args[1]);
      const source = slot && sheet.plan.source(slot);
      if (!source) return slot && !slot.config.dataset ? textOf(0) : "";
      const label = source.grid.lookUp(source.key, textOf(0), source.label);
      return slot.config.dataset ? label : fillIn(scope, label);
    }
    case "pulldata": {
      const grid = sheet.plan.list(textOf(0));
      return grid?.lookUp(textOf(2), textOf(3), textOf(1)) ?? "";
    }
    default: {
      const argumentValues = args.map((arg) => values(scope, arg));
      return apply(name, argumentValues);
    }
  }
}

/** A label or a message, with each `${name}` in it replaced by its answer. */
export function fillIn(scope: Scope, label: string): string {
  return label.replace(/\$\{([^}]*)}/g, (_, name: string) => text(value(scope, { op: "field", name: name.trim() })));
}

function read(node: Node): Scalar {
  if ("cell" in node) return node.cell;
  if (!("row" in node) || !node.slot) return true;
  const answer = node.row.answer(node.slot);
  return answer && isAttachment(node.slot.class) ? "attachment" : scalar(answer);
}

/**
 * Finds a field's answers or a group's rows, skipping hidden ones. In each enclosing group it takes
 * the row at the given position, or else the row that contains one of `near`, or else every row.
 */
function find(slot: Slot | undefined, near: Row[], picked?: Map<Slot | undefined, number>): Node[] {
  if (!slot) return [];
  let rows = [near[0]!.sheet.top];
  for (const group of slot.groups) {
    const parents = rows;
    const position = picked?.get(group);
    const nearbyRows = near.flatMap((row) => row.ancestry());
    const enclosing = nearbyRows.find((row) => row.group === group && parents.includes(row.parent!));
    if (position !== undefined) rows = parents.flatMap((row) => row.rows(group)[Math.trunc(position) - 1] ?? []);
    else if (enclosing) rows = [enclosing];
    else rows = parents.flatMap((row) => row.rows(group));
  }

  const visible = rows.filter((row) => !row.isHidden(slot));
  if (slot.class === "group") return visible.flatMap((row) => row.rows(slot)).map((row) => ({ row }));
  return visible.map((row) => ({ row, slot }));
}

function nodes(scope: Scope, expression: Expression): Node[] {
  const [{ row, slot, item }, { plan }] = [scope, scope.row.sheet];
  switch (expression.op) {
    case "own":
      return [{ row, slot }];
    case "item":
      return item ? [item.node] : [];
    case "row": {
      const ancestor = row.ancestry()[expression.up];
      return ancestor ? [{ row: ancestor }] : [];
    }
    case "field": {
      const near = item && "row" in item.node ? [row, item.node.row] : [row];
      return find(slotOf(scope, expression), near);
    }
    case "list": {
      const grid = plan.list(expression.name);
      return grid?.rows.map((_, n) => ({ grid, n })) ?? [];
    }
    case "filter":
      return filter(scope, expression.of, expression.test);
    case "step":
      return nodes(scope, expression.of).flatMap((node): Node[] => {
        if ("grid" in node) {
          const column = expression.name === "itextId" ? "label" : expression.name;
          return [{ cell: node.grid.cell(node.n, column) }];
        }
        return "row" in node ? find(plan.byName.get(expression.name), [node.row]) : [];
      });
    default:
      return expression.op === "call" && expression.name === "randomize" ? nodes(scope, expression.args[0]!) : [];
  }
}

function filter(scope: Scope, of: Expression, test: Expression): Node[] {
  const grid = of.op === "list" ? scope.row.sheet.plan.list(of.name) : undefined;
  const indexed = grid && lookUp(scope, grid, test);
  if (indexed) return indexed.map((n) => ({ grid, n }));
  return nodes(scope, of).filter((node, n) => {
    const result = value({ ...scope, item: { node, position: n + 1 } }, test);
    return typeof result === "number" ? result === n + 1 : holds(result);
  });
}

/**
 * Answers a `column = text` filter from the column's index, so that long lists stay fast. Returns
 * `undefined` for any other kind of filter.
 */
export function lookUp(scope: Scope, grid: Grid, test: Expression): number[] | undefined {
  if (test.op !== "call" || test.name !== "=" || test.args.length !== 2) return;
  const [column, wanted] = test.args as [Expression, Expression];
  if (column.op !== "step" || column.of.op !== "item") return;
  if (parts(wanted).some((part) => part.op === "item")) return;
  const [key, ...others] = values(scope, wanted);
  return typeof key === "string" && !others.length ? grid.rowsWith(column.name, key) : undefined;
}
