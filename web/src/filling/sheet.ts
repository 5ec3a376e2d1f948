// A snapshot of one entry's answers. Visibility and calculations are evaluated lazily and cached,
// so a change costs only what the open page reads.

import { evaluate } from "./evaluate";
import { type Expression, type FormField, type FormPlan, type Rule, subexpressions } from "./plan";
import {
  equals,
  localTime,
  type Scalar,
  toBoolean,
  toChoices,
  toDate,
  toNumber,
  toText,
} from "./scalar";

/** Answers by field name. A group's answer is a list of these, and `null` is a cleared answer. */
export type Answers = Record<string, unknown>;

const MAX_COUNTED_ROWS = 1000;

export function isBlank(answer: unknown): boolean {
  if (answer == null || answer === "") {
    return true;
  }
  return typeof answer === "object" && Object.values(answer).every(isBlank);
}

function finiteOrNull(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}

/**
 * Converts an expression's result to an answer of the field's class. Nullish if it does not fit.
 */
function toAnswer({ class: kind, config }: FormField, result: Scalar): unknown {
  const iso = () => toDate(result)?.toISOString();
  const item = (key: string) => {
    if (config.list || config.dataset) {
      return key;
    }
    return config.items?.find((item) => String(item) === key);
  };

  switch (kind) {
    case "calc":
      if (typeof result === "number") {
        return finiteOrNull(result);
      }
      return typeof result === "boolean" ? result : toText(result);
    case "number":
      return finiteOrNull(config.integer ? Math.trunc(toNumber(result)) : toNumber(result));
    case "boolean":
      return equals(result, true);
    case "date":
      return iso()?.slice(0, 10);
    case "hour":
      return iso()?.slice(11, 16);
    case "datetime":
      if (typeof result === "number") {
        return iso()?.slice(0, 19);
      }
      return /^\d{4}-.*T/.test(toText(result)) ? result : null;
    case "list":
      return item(toText(result));
    case "multi":
      return toChoices(result).flatMap((key) => item(key) ?? []);
    case "gps": {
      const [latitude, longitude, altitude, accuracy] = toChoices(result).map(Number);
      return Number.isFinite(latitude! + longitude!)
        ? { latitude, longitude, altitude, accuracy }
        : null;
    }
    case "string":
    case "dataset":
      return toText(result);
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
    const names = subexpressions(expression).map((part) =>
      part.op === "call" ? part.name : part.op,
    );
    const isOnce = ["once", "random", "uuid"].some((name) => names.includes(name));
    const isRemembered = isOnce || names.includes("now") || names.includes("own");
    traits.set(expression, { isOnce, isRemembered });
  }
  return traits.get(expression)!;
}

export class Row {
  private hidden = new Map<FormField, boolean>();
  private answers = new Map<FormField, unknown>();
  private children = new Map<FormField, Row[]>();

  constructor(
    readonly sheet: AnswerSheet,
    readonly given: Answers,
    readonly group?: FormField,
    readonly parent?: Row,
    readonly position = 1,
  ) {}

  /** This row and its ancestors, innermost first. */
  ancestry(): Row[] {
    return [this, ...(this.parent?.ancestry() ?? [])];
  }

  path(field: FormField): string {
    if (!this.parent) {
      return field.name;
    }
    return `${this.parent.path(this.group!)}.${this.position - 1}.${field.name}`;
  }

  /** Reads own properties only, because a field may be named `constructor`. */
  storedAnswer(field: FormField): unknown {
    return Object.hasOwn(this.given, field.name) ? this.given[field.name] : undefined;
  }

  /** `undefined` if the field has no such rule. */
  test(field: FormField, rule: Rule): boolean | undefined {
    return field.rules[rule] && toBoolean(evaluate({ row: this, field }, field.rules[rule]));
  }

  isHidden(field: FormField): boolean {
    if (!this.hidden.has(field)) {
      // A rule may read its own field, so a provisional value prevents infinite recursion.
      this.hidden.set(field, false);
      const isGroupHidden = this.parent?.isHidden(this.group!) ?? false;
      this.hidden.set(field, isGroupHidden || this.test(field, "relevant") === false);
    }
    return this.hidden.get(field)!;
  }

  answer(field: FormField): unknown {
    if (!this.answers.has(field)) {
      // Provisional, as in `isHidden`.
      this.answers.set(field, this.storedAnswer(field));
      const answer = this.calculate(field);
      this.answers.set(field, isBlank(answer) ? null : answer);
    }
    return this.answers.get(field);
  }

  private calculate(field: FormField): unknown {
    const { expression, initial } = field.rules;
    const result = (expression: Expression) =>
      toAnswer(field, evaluate({ row: this, field }, expression)) ?? null;
    if (initial && this.storedAnswer(field) === undefined) {
      this.given[field.name] = result(initial);
    }
    const given = this.storedAnswer(field);
    if (!expression) {
      return given;
    }
    const { isOnce, isRemembered } = traitsOf(expression);
    const isTyped = field.class !== "calc" && !field.config.read_only;
    if (!isBlank(given) && (isTyped || isOnce)) {
      return given;
    }
    if (!isRemembered) {
      return result(expression);
    }
    if (this.isWaitingForTrigger(field)) {
      return given;
    }

    const calculated = result(expression);
    this.given[field.name] = calculated;
    return calculated;
  }

  /** A trigger, written `${name}`, delays a calculation until that field has an answer. */
  private isWaitingForTrigger(field: FormField): boolean {
    const name = field.config.trigger?.match(/\{(.*?)}/)?.[1] ?? "";
    if (!this.sheet.plan.byName.has(name)) {
      return false;
    }
    const answer = evaluate({ row: this, field }, { op: "field", name });
    return toText(answer) === "";
  }

  /** A group with a count has that many rows. Extra rows are kept in case the count rises again. */
  rows(group: FormField): Row[] {
    if (!this.children.has(group)) {
      const given = (this.storedAnswer(group) ?? []) as Answers[];
      this.given[group.name] = given;
      // Set first, because the count may read the group's own rows.
      this.children.set(group, this.createRows(group, given, given.length));
      if (group.rules.count) {
        const requested = toNumber(evaluate({ row: this, field: group }, group.rules.count)) || 0;
        const count = Math.min(Math.max(requested, 0), MAX_COUNTED_ROWS);
        this.children.set(group, this.createRows(group, given, count));
      }
    }
    return this.children.get(group)!;
  }

  private createRows(group: FormField, given: Answers[], count: number): Row[] {
    return Array.from({ length: count }, (_, index) => {
      given[index] ??= {};
      return new Row(this.sheet, given[index], group, this, index + 1);
    });
  }

  /**
   * The answers to submit for these fields: including calculated ones, without hidden or blank
   * ones.
   */
  collect(fields: FormField[]): Answers {
    const answerOf = (field: FormField) =>
      field.class === "group"
        ? this.rows(field).map((row) => row.collect(field.children))
        : this.answer(field);
    const visible = fields.filter((field) => field.class !== "note" && !this.isHidden(field));
    const entries = visible.map((field) => [field.name, answerOf(field)]);
    return Object.fromEntries(entries.filter(([, answer]) => !isBlank(answer)));
  }

  /** Removes the rows that were added and left empty, as the server would. */
  removeBlankRows(fields: FormField[]): void {
    for (const group of fields.filter((field) => field.class === "group")) {
      const rows = this.rows(group);
      rows.forEach((row) => row.removeBlankRows(group.children));
      if (!group.rules.count) {
        this.given[group.name] = rows.map((row) => row.given).filter((given) => !isBlank(given));
      }
    }
  }
}

export class AnswerSheet {
  readonly root: Row;

  constructor(
    readonly plan: FormPlan,
    answers: Answers,
    readonly filledAt: string,
    readonly now = localTime(),
  ) {
    this.root = new Row(this, answers);
  }

  /** The answers by page id, as the API's `fill_json` expects them. */
  toFillJson(): Answers {
    return Object.fromEntries(
      this.plan.version.paginas.map((page, index) => [
        page.id_pagina,
        this.root.collect(this.plan.pages[index]!),
      ]),
    );
  }
}
