// What the questions and inputs of an open form are given.

import type { FormFiles } from "./files";
import type { Config, FormField } from "./plan";
import type { Row } from "./sheet";

export interface Filling {
  language?: string;
  files: FormFiles;
  /** The error to show beside a field, if any. */
  errorOf: (row: Row, field: FormField) => string | undefined;
  set: (row: Row, field: FormField, answer: unknown) => void;
  /** Keeps the user on this page until an answer has been stored. */
  waitFor: (storing: Promise<void>) => Promise<void>;
}

export interface QuestionProps {
  row: Row;
  field: FormField;
  filling: Filling;
}

export interface InputProps<T> {
  /** For the control that the question's label points to. */
  id: string;
  label: string;
  config: Config;
  value: T | null;
  onChange: (value: T | null) => void;
}
