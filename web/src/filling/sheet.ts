// One entry's answers at one moment. What is shown and what is calculated is worked out when first asked for,
// so a change costs only what the open page reads.

import { value } from "./evaluate";
import { type Expression, parts, type Plan, type Rule, type Slot } from "./plan";
import { choices, clock, equals, holds, localTime, number, type Scalar, text } from "./scalar";

/** What the person has given, by field; a group's is a list of these. `null` is an answer that was cleared. */
export type Answers = Record<string, unknown>;

const MOST_COUNTED_ROWS = 1000;

export function isBlank(answer: unknown): boolean {
  return answer == null || answer === "" || (typeof answer === "object" && Object.values(answer).every(isBlank));
}

/** An expression's result as an answer of a field's class, or else no answer. */
function adopt({ class: kind, config }: Slot, result: Scalar): unknown {
  const [finite, iso] = [(x: number) => (Number.isFinite(x) ? x : null), () => clock(result)?.toISOString()];
  const item = (key: string) => (config.list || config.dataset ? key : config.items?.find((it) => String(it) === key));
  // prettier-ignore
  switch (kind) {
    case "calc": return typeof result === "number" ? finite(result) : typeof result === "boolean" ? result : text(result);
    case "number": return finite(config.integer ? Math.trunc(number(result)) : number(result));
    case "boolean": return equals(result, true);
    case "date": return iso()?.slice(0, 10);
    case "hour": return iso()?.slice(11, 16);
    case "datetime": return typeof result === "number" ? iso()?.slice(0, 19) : /^\d{4}-.*T/.test(text(result)) ? result : null;
    case "list": return item(text(result));
    case "multi": return choices(result).flatMap((key) => item(key) ?? []);
    case "gps": {
      const [latitude, longitude, altitude, accuracy] = choices(result).map(Number);
      return Number.isFinite(latitude! + longitude!) ? { latitude, longitude, altitude, accuracy } : null;
    }
    case "string": case "dataset": return text(result);
    default: return null;
  }
}

const traits = new WeakMap<Expression, { isOnce: boolean; isRemembered: boolean }>();

/** Chance, the clock and a field's own earlier value cannot be worked out again, so their results are kept as answers. */
function traitsOf(expression: Expression) {
  if (!traits.has(expression)) {
    const names = parts(expression).map((it) => (it.op === "call" ? it.name : it.op));
    const isOnce = ["once", "random", "uuid"].some((name) => names.includes(name));
    traits.set(expression, { isOnce, isRemembered: isOnce || names.includes("now") || names.includes("own") });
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

  /** This row, and then those that hold it. */
  ancestry(): Row[] {
    return [this, ...(this.parent?.ancestry() ?? [])];
  }

  path(slot: Slot): string {
    return this.parent ? `${this.parent.path(this.group!)}.${this.position - 1}.${slot.name}` : slot.name;
  }

  /** A form may call a field `constructor`. */
  own(slot: Slot): unknown {
    return Object.hasOwn(this.given, slot.name) ? this.given[slot.name] : undefined;
  }

  /** Nothing where the field has no such rule. */
  test(slot: Slot, rule: Rule): boolean | undefined {
    return slot.rules[rule] && holds(value({ row: this, slot }, slot.rules[rule]));
  }

  isHidden(slot: Slot): boolean {
    if (!this.hidden.has(slot)) {
      // Each rule may read the field that it belongs to, which until then stands as given.
      this.hidden.set(slot, false);
      this.hidden.set(slot, !!this.parent?.isHidden(this.group!) || this.test(slot, "relevant") === false);
    }
    return this.hidden.get(slot)!;
  }

  answer(slot: Slot): unknown {
    if (!this.answers.has(slot)) {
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
    const trigger = this.sheet.plan.byName.get(slot.config.trigger?.match(/\{(.*?)}/)?.[1] ?? "");
    if (isRemembered && trigger && text(value({ row: this, slot }, { op: "field", name: trigger.name })) === "")
      return given;
    return isRemembered ? (this.given[slot.name] = result(expression)) : result(expression);
  }

  /** A group with a count has that many rows. Those beyond it are kept, in case the count comes back. */
  rows(group: Slot): Row[] {
    if (!this.children.has(group)) {
      const given = (this.given[group.name] = this.own(group) ?? []) as Answers[];
      const make = (count: number) =>
        Array.from({ length: count }, (_, n) => new Row(this.sheet, (given[n] ??= {}), group, this, n + 1));
      this.children.set(group, make(given.length));
      const count = group.rules.count && number(value({ row: this, slot: group }, group.rules.count));
      if (count !== undefined) this.children.set(group, make(Math.min(Math.max(count || 0, 0), MOST_COUNTED_ROWS)));
    }
    return this.children.get(group)!;
  }

  /** The answers of these fields that count: calculated ones too, and no hidden one. */
  collect(slots: Slot[]): Answers {
    const answerOf = (slot: Slot) =>
      slot.class === "group" ? this.rows(slot).map((row) => row.collect(slot.children)) : this.answer(slot);
    const shown = slots.filter((slot) => slot.class !== "note" && !this.isHidden(slot));
    return Object.fromEntries(
      shown.map((slot) => [slot.name, answerOf(slot)]).filter(([, answer]) => !isBlank(answer)),
    );
  }

  /** Takes out the rows that were added and left empty, as the server would. */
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

  /** `fill_json`. */
  fill(): Answers {
    return Object.fromEntries(
      this.plan.version.paginas.map((page, n) => [page.id_pagina, this.top.collect(this.plan.pages[n]!)]),
    );
  }
}
