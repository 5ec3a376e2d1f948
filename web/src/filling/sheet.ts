// A snapshot of one entry's answers. Visibility and calculations are evaluated lazily and cached, so
// a change costs only what the open page reads.

import { value } from "./evaluate";
import { type Expression, parts, type Plan, type Rule, type Slot } from "./plan";
import { choices, clock, equals, holds, localTime, number, type Scalar, text } from "./scalar";

/** Answers by field name. A group's answer is a list of these, and `null` is a cleared answer. */
export type Answers = Record<string, unknown>;

const MOST_COUNTED_ROWS = 1000;

export function isBlank(answer: unknown): boolean {
  if (answer == null || answer === "") return true;
  return typeof answer === "object" && Object.values(answer).every(isBlank);
}

function finiteOrNull(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}

/** Converts an expression's result to an answer of the field's class. Nullish if it does not fit. */
function adopt({ class: kind, config }: Slot, result: Scalar): unknown {
  const iso = () => clock(result)?.toISOString();
  const item = (key: string) => {
    if (config.list || config.dataset) return key;
    return config.items?.find((item) => String(item) === key);
  };

  switch (kind) {
    case "calc":
      if (typeof result === "number") return finiteOrNull(result);
      return typeof result === "boolean" ? result : text(result);
    case "number":
      return finiteOrNull(config.integer ? Math.trunc(number(result)) : number(result));
    case "boolean":
      return equals(result, true);
    case "date":
      return iso()?.slice(0, 10);
    case "hour":
      return iso()?.slice(11, 16);
    case "datetime":
      if (typeof result === "number") return iso()?.slice(0, 19);
      return /^\d{4}-.*T/.test(text(result)) ? result : null;
    case "list":
      return item(text(result));
    case "multi":
      return choices(result).flatMap((key) => item(key) ?? []);
    case "gps": {
      const [latitude, longitude, altitude, accuracy] = choices(result).map(Number);
      return Number.isFinite(latitude! + longitude!) ? { latitude, longitude, altitude, accuracy } : null;
    }
    case "string":
    case "dataset":
      return text(result);
    default:
      return null;
  }
}

const traits = new WeakMap<Expression, { isOnce: boolean; isRemembered: boolean }>();

/**
 * Results that depend on randomness, the time or the field's previous value cannot be recalculated,
 * so they are stored as answers (`isRemembered`). Some are also calculated only once (`isOnce`).
 */
function traitsOf(expression: Expression) {
  if (!traits.has(expression)) {
    const names = parts(expression).map((it) => (it.op === "call" ? it.name : it.op));
    const isOnce = ["once", "random", "uuid"].some((name) => names.includes(name));
    const isRemembered = isOnce || names.includes("now") || names.includes("own");
    traits.set(expression, { isOnce, isRemembered });
  }
  return traits.get(expression)!;
}

export class Row {
  private hidden = new Map<Slot, boolean>();
  private answers = new Map<Slot, unknown>();
  private children = new Map<Slot, Row[]>();

  constructor(
    readonly sheet: Sheet,
    readonly given: Answers,
    readonly group?: Slot,
    readonly parent?: Row,
    readonly position = 1,
  ) {}

  /** This row and its ancestors, innermost first. */
  ancestry(): Row[] {
    return [this, ...(this.parent?.ancestry() ?? [])];
  }

  path(slot: Slot): string {
    if (!this.parent) return slot.name;
    return `${this.parent.path(this.group!)}.${this.position - 1}.${slot.name}`;
  }

  /** Reads own properties only, because a field may be named `constructor`. */
  own(slot: Slot): unknown {
    return Object.hasOwn(this.given, slot.name) ? this.given[slot.name] : undefined;
  }

  /** `undefined` if the field has no such rule. */
  test(slot: Slot, rule: Rule): boolean | undefined {
    return slot.rules[rule] && holds(value({ row: this, slot }, slot.rules[rule]));
  }

  isHidden(slot: Slot): boolean {
    if (!this.hidden.has(slot)) {
      // A rule may read its own field, so a provisional value prevents infinite recursion.
      this.hidden.set(slot, false);
      const isGroupHidden = this.parent?.isHidden(this.group!) ?? false;
      this.hidden.set(slot, isGroupHidden || this.test(slot, "relevant") === false);
    }
    return this.hidden.get(slot)!;
  }

  answer(slot: Slot): unknown {
    if (!this.answers.has(slot)) {
      // Provisional, as in `isHidden`.
      this.answers.set(slot, this.own(slot));
      const answer = this.workOut(slot);
      this.answers.set(slot, isBlank(answer) ? null : answer);
    }
    return this.answers.get(slot);
  }

  private workOut(slot: Slot): unknown {
    const { expression, initial } = slot.rules;
    const result = (expression: Expression) => adopt(slot, value({ row: this, slot }, expression)) ?? null;
    if (initial && this.own(slot) === undefined) this.given[slot.name] = result(initial);
    const given = this.own(slot);
    if (!expression) return given;
    const { isOnce, isRemembered } = traitsOf(expression);
    const isTyped = slot.class !== "calc" && !slot.config.read_only;
    if (!isBlank(given) && (isTyped || isOnce)) return given;
    if (!isRemembered) return result(expression);
    if (this.isWaitingForTrigger(slot)) return given;

    const calculated = result(expression);
    this.given[slot.name] = calculated;
    return calculated;
  }

  /** A trigger, written `${name}`, delays a calculation until that field has an answer. */
  private isWaitingForTrigger(slot: Slot): boolean {
    const name = slot.config.trigger?.match(/\{(.*?)}/)?.[1] ?? "";
    if (!this.sheet.plan.byName.has(name)) return false;
    const answer = value({ row: this, slot }, { op: "field", name });
    return text(answer) === "";
  }

  /** A group with a count has that many rows. Extra rows are kept in case the count rises again. */
  rows(group: Slot): Row[] {
    if (!this.children.has(group)) {
      const given = (this.own(group) ?? []) as Answers[];
      this.given[group.name] = given;
      // Set first, because the count may read the group's own rows.
      this.children.set(group, this.createRows(group, given, given.length));
      if (group.rules.count) {
        const requested = number(value({ row: this, slot: group }, group.rules.count)) || 0;
        const count = Math.min(Math.max(requested, 0), MOST_COUNTED_ROWS);
        this.children.set(group, this.createRows(group, given, count));
      }
    }
    return this.children.get(group)!;
  }

  private createRows(group: Slot, given: Answers[], count: number): Row[] {
    return Array.from({ length: count }, (_, index) => {
      given[index] ??= {};
      return new Row(this.sheet, given[index], group, this, index + 1);
    });
  }

  /** The answers to submit for these fields: including calculated ones, without hidden or blank ones. */
  collect(slots: Slot[]): Answers {
    const answerOf = (slot: Slot) =>
      slot.class === "group" ? this.rows(slot).map((row) => row.collect(slot.children)) : this.answer(slot);
    const visible = slots.filter((slot) => slot.class !== "note" && !this.isHidden(slot));
    const entries = visible.map((slot) => [slot.name, answerOf(slot)]);
    return Object.fromEntries(entries.filter(([, answer]) => !isBlank(answer)));
  }

  /** Removes the rows that were added and left empty, as the server would. */
  prune(slots: Slot[]): void {
    for (const group of slots.filter((slot) => slot.class === "group")) {
      const rows = this.rows(group);
      rows.forEach((row) => row.prune(group.children));
      if (!group.rules.count) this.given[group.name] = rows.map((row) => row.given).filter((given) => !isBlank(given));
    }
  }
}

export class Sheet {
  readonly top: Row;

  constructor(
    readonly plan: Plan,
    answers: Answers,
    readonly filledAt: string,
    readonly now = localTime(),
  ) {
    this.top = new Row(this, answers);
  }

  /** The answers by page id, as the API's `fill_json` expects them. */
  fill(): Answers {
    return Object.fromEntries(
      this.plan.version.paginas.map((page, n) => [page.id_pagina, this.top.collect(this.plan.pages[n]!)]),
    );
  }
}
