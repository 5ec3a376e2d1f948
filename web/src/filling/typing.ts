// An answer that is typed a key at a time means what it would if it came whole.
import { setAnswer } from "./changes";
import type { FormField } from "./plan";
import type { Answers, Row } from "./sheet";

const TYPED_CLASSES = ["string", "number", "date", "hour", "datetime"];

const isRow = (value: unknown): value is Answers =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const isRows = (value: unknown): value is Answers[] => Array.isArray(value) && value.every(isRow);

/** In place, since rows on the screen hold on to their answers. */
function restore(answers: Answers, saved: Answers): void {
  for (const name of Object.keys(answers).filter((name) => !Object.hasOwn(saved, name))) {
    Reflect.deleteProperty(answers, name);
  }
  for (const [name, value] of Object.entries(saved)) {
    const present = answers[name];
    if (isRows(value) && isRows(present) && value.length <= present.length) {
      present.length = value.length;
      value.forEach((row, index) => restore(present[index]!, row));
    } else if (present !== value) {
      answers[name] = structuredClone(value);
    }
  }
}

/**
 * The form's logic runs at each key, and some of it leaves a result behind: `once()`, a trigger, a
 * new row's defaults. So each key first undoes what the last one set off.
 */
export class Typing {
  private begun?: { path: string; before: Answers };

  set(row: Row, field: FormField, answer: unknown): void {
    const answers = row.sheet.root.given;
    const path = row.path(field);
    if (!TYPED_CLASSES.includes(field.class)) {
      this.end();
    } else if (this.begun?.path === path) {
      restore(answers, this.begun.before);
    } else {
      this.begun = { path, before: structuredClone(answers) };
    }
    setAnswer(row, field, answer);
  }

  end(): void {
    this.begun = undefined;
  }
}
