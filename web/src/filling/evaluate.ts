// The device's interpreter of the expressions that the server has parsed.

import { apply, first, isOperator, operate } from "./functions";
import { type Expression, type Grid, parts, type Slot } from "./plan";
import { holds, number, type Scalar, scalar, text } from "./scalar";
import type { Row } from "./sheet";

/** A group's row, an answer in a row, a list's row, or one of its cells. */
export type Node = { row: Row; slot?: Slot } | { grid: Grid; n: number } | { cell: string };

/** Where an expression stands. In a filter, `item` is what is being tested. */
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
  if (name === "if") return each(args[test(args[0]!) ? 1 : 2]!);
  if (name === "randomize" || name === "once") return each(args[0]!);
  if (name === "and") return [args.every(test)];
  if (name === "or") return [args.some(test)];
  if (!isOperator(name)) return [call(scope, name, args)];
  if (args.length === 1) return [-number(value(scope, args[0]!))];
  return args.map(each).reduce((left, right) => [operate(name, left, right)]);
}

const slotOf = ({ row }: Scope, expression?: Expression) =>
  expression?.op === "field" ? row.sheet.plan.byName.get(expression.name) : undefined;

function call(scope: Scope, name: string, args: Expression[]): Scalar {
  const [{ sheet }, [subject]] = [scope.row, args];
  const textOf = (n: number) => text(value(scope, args[n]!));
  switch (name) {
    case "today":
      return sheet.filledAt.slice(0, 10);
    case "now":
      return sheet.now;
    case "position": {
      if (subject?.op === "item") return scope.item?.position ?? NaN;
      const rows = scope.row.ancestry();
      if (subject?.op === "row") return rows.slice(0, subject.up + 1).findLast((row) => row.group)?.position ?? 1;
      return rows.find((row) => row.group === slotOf(scope, subject))?.position ?? NaN;
    }
    case "indexed-repeat": {
      const picked = new Map(
        args.flatMap((group, n) =>
          n % 2 ? [[slotOf(scope, group), number(value(scope, args[n + 1]!))] as const] : [],
        ),
      );
      const [found] = find(slotOf(scope, subject), [scope.row], picked);
      return found ? read(found) : "";
    }
    case "jr:choice-name": {
      const slot = slotOf(scope, args[1]);
      const source = slot && sheet.plan.source(slot);
      if (!source) return slot && !slot.config.dataset ? textOf(0) : "";
      const label = source.grid.cell(source.grid.rowsWith(source.key, textOf(0))[0] ?? -1, source.label);
      return slot.config.dataset ? label : fillIn(scope, label);
    }
    case "pulldata": {
      const grid = sheet.plan.list(textOf(0));
      return grid?.cell(grid.rowsWith(textOf(2), textOf(3))[0] ?? -1, textOf(1)) ?? "";
    }
    default:
      return apply(
        name,
        args.map((arg) => values(scope, arg)),
      );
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
  return answer && ["firm", "photo", "file"].includes(node.slot.class) ? "attachment" : scalar(answer);
}

/**
 * A field's answers, or a group's rows, unless hidden. In each group on the way down it takes the row that is `picked`,
 * or else the one that holds a row of `near`, or else all of them.
 */
function find(slot: Slot | undefined, near: Row[], picked?: Map<Slot | undefined, number>): Node[] {
  if (!slot) return [];
  let rows = [near[0]!.sheet.top];
  for (const group of slot.groups) {
    const [parents, place] = [rows, picked?.get(group)];
    const own = near
      .flatMap((row) => row.ancestry())
      .find((row) => row.group === group && parents.includes(row.parent!));
    if (place !== undefined) rows = parents.flatMap((row) => row.rows(group)[Math.trunc(place) - 1] ?? []);
    else rows = own ? [own] : parents.flatMap((row) => row.rows(group));
  }
  const shown = rows.filter((row) => !row.isHidden(slot));
  return slot.class === "group"
    ? shown.flatMap((row) => row.rows(slot)).map((row) => ({ row }))
    : shown.map((row) => ({ row, slot }));
}

function nodes(scope: Scope, expression: Expression): Node[] {
  const [{ row, slot, item }, { plan }] = [scope, scope.row.sheet];
  switch (expression.op) {
    case "own":
      return [{ row, slot }];
    case "item":
      return item ? [item.node] : [];
    case "row":
      return row
        .ancestry()
        .slice(expression.up, expression.up + 1)
        .map((row) => ({ row }));
    case "field":
      return find(slotOf(scope, expression), item && "row" in item.node ? [row, item.node.row] : [row]);
    case "list": {
      const grid = plan.list(expression.name);
      return grid?.rows.map((_, n) => ({ grid, n })) ?? [];
    }
    case "filter":
      return filter(scope, expression.of, expression.test);
    case "step":
      return nodes(scope, expression.of).flatMap((node): Node[] => {
        if ("grid" in node)
          return [{ cell: node.grid.cell(node.n, expression.name === "itextId" ? "label" : expression.name) }];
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

/** The rows where `column = text`, through the column's index, so that a long list costs no more than a short one. */
export function lookUp(scope: Scope, grid: Grid, test: Expression): number[] | undefined {
  if (test.op !== "call" || test.name !== "=" || test.args.length !== 2) return;
  const [column, wanted] = test.args as [Expression, Expression];
  if (column.op !== "step" || column.of.op !== "item" || parts(wanted).some((it) => it.op === "item")) return;
  const [key, ...others] = values(scope, wanted);
  return typeof key === "string" && !others.length ? grid.rowsWith(column.name, key) : undefined;
}
