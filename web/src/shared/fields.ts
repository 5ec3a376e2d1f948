// The description of a form's fields, from which `Form` renders its inputs.

import type { Call } from "./api";

export interface Option {
  value: string;
  label: string;
}
export type Values = Record<string, unknown>;

export interface Field {
  /** Its path in the request, with dots. */
  name: string;
  label: string;
  kind?:
    | "long"
    | "password"
    | "date"
    | "whole"
    | "counter"
    | "decimal"
    | "money"
    | "percent"
    | "check"
    | "one"
    | "many"
    | "tags"
    | "rows";
  hint?: string;
  required?: boolean;
  /** For `counter`. */
  max?: number;
  /** What may be chosen: a list, or a query whose rows have an `id` and a `name`. */
  options?: Option[] | Call;
  /** For `rows`: the fields of each row, and the values that a new row starts with. */
  fields?: Field[];
  newRow?: Values;
  /** For money whose currency is not the branch's. It is given the row, or else the whole form. */
  currency?: (values: Values) => string | undefined;
  isVisible?: (values: Values) => boolean;
}

export function toOptions<K extends string>(
  keys: readonly K[],
  label: (key: K) => string,
): Option[] {
  return keys.map((value) => ({ value, label: label(value) }));
}
