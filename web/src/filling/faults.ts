// What keeps a page from being left: the form's own rules, and an input that was left half done.

import type { FormField } from "./plan";
import { fewestPoints, pointsOf } from "./shapes";
import type { Row } from "./sheet";
import { t } from "./texts";
import { readTypedNumber } from "./typedNumbers";
import { validate, validateAll } from "./validate";

function inputFault(row: Row, field: FormField): string | undefined {
  const { config } = field;
  const isAsked = !config.hidden && !config.read_only && !row.isHidden(field);
  const answer = isAsked && row.answer(field);
  if (typeof answer !== "string") {
    return undefined;
  }

  if (config.geometry && pointsOf(config, answer).length < fewestPoints(config)) {
    return t("needsPoints", { n: fewestPoints(config) });
  }
  const reading = field.class === "number" ? readTypedNumber(answer) : undefined;
  if (reading?.kind === "ambiguous") {
    return t("whichNumber");
  }
  return reading?.kind === "too_many_digits" ? t("tooManyDigits") : undefined;
}

export function faultOf(row: Row, field: FormField, language?: string): string | undefined {
  return inputFault(row, field) ?? validate(row, field, language);
}

/** Each with its path, including those inside the rows of groups. */
export function faultsOf(row: Row, fields: FormField[], language?: string) {
  return validateAll(row, fields, language, faultOf);
}
