// Checks answers on the device. The server checks them again when the entry is sent.

import { commonText, texts } from "../shared/i18n";
import { fieldErrorText } from "../shared/problemTexts";
import { addedChoices, passesChoiceFilter } from "./choices";
import { parsePoints } from "./geo";
import { fieldText } from "./labels";
import type { Config, FormField } from "./plan";
import { toChoices, toScalar, toText } from "./scalar";
import type { Row } from "./sheet";

const t = texts({
  constraint: [
    "Esta respuesta no es válida.",
    "This answer is not allowed.",
    "Esta resposta não é válida.",
  ],
  needsRow: [
    "Agrega al menos una fila.",
    "Add at least one row.",
    "Adicione pelo menos uma linha.",
  ],
  notOffered: [
    "Esa opción ya no corresponde. Elige otra.",
    "That choice no longer applies. Choose another.",
    "Essa opção não se aplica mais. Escolha outra.",
  ],
});

export function isRequired(row: Row, field: FormField): boolean {
  if (field.class === "calc") {
    return false;
  }
  return field.definition.requerido || !!row.test(field, "required_if");
}

function requiredMessage(row: Row, field: FormField, language?: string): string {
  const custom = fieldText(row, field, "required_message", language);
  if (custom) {
    return custom;
  }
  if (field.class === "note") {
    return fieldText(row, field, "label", language);
  }
  return field.class === "group" ? t("needsRow") : fieldErrorText("required");
}

function validateNumber(answer: unknown, config: Config): string | undefined {
  if (typeof answer !== "number") {
    return commonText("notANumber");
  }
  const min = config.min ?? Number.MIN_SAFE_INTEGER;
  const max = config.max ?? Number.MAX_SAFE_INTEGER;
  if (answer < min) {
    return fieldErrorText("low", { a: min });
  }
  if (answer > max) {
    return fieldErrorText("high", { a: max });
  }
  if (config.integer && !Number.isInteger(answer)) {
    return fieldErrorText("whole");
  }
  return undefined;
}

function validateLocation(answer: unknown): string | undefined {
  const { latitude, longitude } = answer as Record<string, number | null>;
  const isValid = Math.abs(latitude ?? NaN) <= 90 && Math.abs(longitude ?? NaN) <= 180;
  return isValid ? undefined : t("constraint");
}

function validateLength(answer: unknown, { max_length = 10_000 }: Config): string | undefined {
  const length = [...String(answer)].length;
  return length > max_length ? fieldErrorText("long", { a: max_length }) : undefined;
}

/** A choice filter may have excluded the answer since it was chosen. */
function validateChoices(row: Row, field: FormField): string | undefined {
  const source = field.rules.choice_filter && row.sheet.plan.source(field);
  if (!source) {
    return undefined;
  }
  const answer = toScalar(row.answer(field));
  const keys = field.class === "multi" ? toChoices(answer) : [toText(answer)];
  const isStillOffered = (key: string) =>
    source.grid.rowsWith(source.key, key).some((index) => passesChoiceFilter(row, field, index));
  const added = addedChoices(row, field).map(({ value }) => value);
  return keys.every((key) => added.includes(key) || isStillOffered(key))
    ? undefined
    : t("notOffered");
}

function validateByClass(row: Row, field: FormField): string | undefined {
  const answer = row.answer(field);
  switch (field.class) {
    case "number":
      return validateNumber(answer, field.config);
    case "gps":
      return validateLocation(answer);
    case "string":
      if (field.config.checks_geometry && !parsePoints(String(answer))) {
        return t("constraint");
      }
      return validateLength(answer, field.config);
    case "list":
    case "multi":
    case "dataset":
      return validateChoices(row, field);
    default:
      return undefined;
  }
}

/** Returns the error message for a field's answer, or `undefined` if it is valid. */
export function validate(row: Row, field: FormField, language?: string): string | undefined {
  if (row.isHidden(field)) {
    return undefined;
  }

  const answer = row.answer(field);
  const isUnanswered = field.class === "group" ? row.rows(field).length === 0 : answer === null;
  if (isUnanswered) {
    return isRequired(row, field) ? requiredMessage(row, field, language) : undefined;
  }

  const error = validateByClass(row, field);
  if (error) {
    return error;
  }
  // Collect judges only the questions that it asks.
  const isJudged = !(row.sheet.plan.followsOdk && field.config.hidden);
  if (isJudged && row.test(field, "constraint") === false) {
    return fieldText(row, field, "constraint_message", language) || t("constraint");
  }
  return undefined;
}

type FieldError = [path: string, message: string];

/** The errors of these fields, including those inside the rows of groups. */
export function validateAll(
  row: Row,
  fields: FormField[],
  language?: string,
  check = validate,
): FieldError[] {
  const errors: FieldError[] = [];
  for (const field of fields) {
    const message = check(row, field, language);
    if (message) {
      errors.push([row.path(field), message]);
    }
    if (field.class === "group" && !row.isHidden(field)) {
      for (const child of row.rows(field)) {
        errors.push(...validateAll(child, field.children, language, check));
      }
    }
  }
  return errors;
}
