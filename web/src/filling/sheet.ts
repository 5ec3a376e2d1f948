// A snapshot of one entry's answers. Visibility and calculations are evaluated lazily and cached,
// so a change costs only what the open page reads.

import { evaluate, evaluateAll } from "./evaluate";
import { type Expression, type FormField, type FormPlan, type Rule, subexpressions } from "./plan";
import { toAnswer } from "./results";
import { localTime, type Scalar, toBoolean, toNumber, toText } from "./scalar";

/** Answers by field name. A group's answer is a list of these, and `null` is a cleared answer. */
export type Answers = Record<string, unknown>;

const MAX_COUNTED_ROWS = 1000;

export function isBlank(answer: unknown): boolean {
  if (answer == null || answer === "") {
    return true;
  }
  return (
    typeof answer === "object" &&
    Object.entries(answer).every(([key, value]) => key.startsWith("__inputs ") || isBlank(value))
  );
}

/** What a form's logic may use, besides the answers and the datasets. */
export interface SheetContext {
  entryId?: string;
  language?: string;
  /** The answers of this form's entry that was last saved on this device. */
  lastSaved?: Answers;
}

interface Traits {
  /** It cannot be calculated again, so its result is stored as an answer. */
  isRemembered: boolean;
  /** The other answers that it reads. */
  inputs: Expression[];
  /** With no inputs, it is the time at which the entry is finished. */
  followsClock: boolean;
}

const traits = new WeakMap<Expression, Traits>();

function traitsOf(expression: Expression): Traits {
  if (!traits.has(expression)) {
    const parts = subexpressions(expression);
    const uses = (...names: string[]) =>
      parts.some((part) => names.includes(part.op === "call" ? part.name : part.op));
    const inputs = parts.filter((part) => part.op === "field");
    const isOnce = uses("once", "random", "uuid", "randomize", "last-saved");
    traits.set(expression, {
      isRemembered: isOnce || uses("now", "own"),
      inputs,
      followsClock: !isOnce && !inputs.length,
    });
  }
  return traits.get(expression)!;
}

export class Row {
  private hidden = new Map<FormField, boolean>();
  private answers = new Map<FormField, unknown>();
  private children = new Map<FormField, Row[]>();
  private results = new Map<FormField, Scalar>();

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

  /** A `calc`'s result, where that says more than its answer: an infinity, or a date with its time. */
  exactResult(field: FormField): Scalar | undefined {
    return this.results.get(field);
  }

  isRemembered({ rules }: FormField): boolean {
    return !!rules.expression && traitsOf(rules.expression).isRemembered;
  }

  /** In an XLSForm, first values are set when the entry or the row begins, whenever they are shown. */
  applyFirstValues(fields: FormField[]): void {
    const waiting = fields.filter(
      (field) => field.rules.initial && this.storedAnswer(field) === undefined,
    );
    for (const field of this.sheet.plan.followsOdk ? waiting : []) {
      this.answer(field);
    }
  }

  private calculate(field: FormField): unknown {
    const { expression, initial } = field.rules;
    if (initial && this.storedAnswer(field) === undefined) {
      this.given[field.name] = toAnswer(field, evaluate({ row: this, field }, initial));
    }
    const given = this.storedAnswer(field);
    if (!expression) {
      return given;
    }

    const { isRemembered, followsClock } = traitsOf(expression);
    const isTyped = field.class !== "calc" && !field.config.read_only;
    if (isTyped || isRemembered) {
      // As in Collect, it is calculated again when what it reads changes, even over a typed answer.
      const haveInputsChanged = this.noteInputs(field, expression);
      const canChange = isTyped ? this.sheet.plan.followsOdk : true;
      const isStale = canChange && (haveInputsChanged || (followsClock && !isTyped));
      // Somebody who is erasing a suggestion must be able to type another.
      const hasValue = !isBlank(given) || (isTyped && isRemembered && given !== undefined);
      if ((hasValue && !isStale) || this.isWaitingForTrigger(field)) {
        return given;
      }
    }

    const result = evaluate({ row: this, field }, expression);
    const answer = toAnswer(field, result);
    if (isRemembered || (isTyped && !isBlank(given))) {
      this.given[field.name] = isRemembered ? answer : null;
    }
    const isInfinite = typeof result === "number" && Math.abs(result) === Infinity;
    if (field.class === "calc" && (isInfinite || result instanceof Date)) {
      this.results.set(field, result);
    }
    return answer;
  }

  /** Returns whether they differ from the last time. The draft keeps them, under a key that is never sent. */
  private noteInputs(field: FormField, expression: Expression): boolean {
    const { inputs } = traitsOf(expression);
    if (!inputs.length) {
      return false;
    }
    const key = `__inputs of ${field.name}`;
    const before = this.given[key];
    this.given[key] = JSON.stringify(
      inputs.map((input) => evaluateAll({ row: this, field }, input)),
    );
    return before !== undefined && before !== this.given[key];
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
      // As in Collect, an XLSForm's repeat starts with one row, except inside a row that was added.
      const isInFirstRows = this.ancestry().every((row) => row.position === 1);
      const startsWithRow = this.sheet.plan.followsOdk && !group.rules.count && isInFirstRows;
      const given = (this.storedAnswer(group) ?? (startsWithRow ? [{}] : [])) as Answers[];
      this.given[group.name] = given;
      // Set first, because the count may read the group's own rows.
      this.children.set(group, this.createRows(group, given, given.length));
      if (group.rules.count) {
        const requested = toNumber(evaluate({ row: this, field: group }, group.rules.count)) || 0;
        const count = Math.min(Math.max(requested, 0), MAX_COUNTED_ROWS);
        this.children.set(group, this.createRows(group, given, count));
      }
      for (const row of this.children.get(group)!) {
        row.applyFirstValues(group.children);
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
    // In an XLSForm, a row counts even if it is blank.
    const hasRows = (answer: unknown) =>
      this.sheet.plan.followsOdk && Array.isArray(answer) && answer.length > 0;
    return Object.fromEntries(entries.filter(([, answer]) => !isBlank(answer) || hasRows(answer)));
  }

  /** Removes the rows that were added and left empty, as the server would. */
  removeBlankRows(fields: FormField[]): void {
    for (const group of fields.filter((field) => field.class === "group")) {
      const rows = this.rows(group);
      rows.forEach((row) => row.removeBlankRows(group.children));
      if (!group.rules.count && !this.sheet.plan.followsOdk) {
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
    readonly context: SheetContext = {},
  ) {
    this.root = new Row(this, answers);
    this.root.applyFirstValues(plan.pages.flat());
  }

  /** Over the same answers, with nothing calculated yet. */
  again(): AnswerSheet {
    return new AnswerSheet(this.plan, this.root.given, this.filledAt, this.now, this.context);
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
