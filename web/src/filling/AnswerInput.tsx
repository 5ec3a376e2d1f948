// The input for each class of field.

import { Text, TextInput } from "@mantine/core";
import { formatNumber } from "../shared/format";
import { commonText } from "../shared/i18n";
import { Choices } from "./ChoiceList";
import { availableChoices } from "./choices";
import { askedParts, DateInput, DateTimeInput } from "./DateInput";
import { FileInput } from "./FileInput";
import type { InputProps, QuestionProps } from "./inputProps";
import { fieldText } from "./labels";
import type { Point } from "./location";
import { LocationInput } from "./LocationInput";
import { NumberInput } from "./NumberInput";
import type { FormField } from "./plan";
import { RangeInput } from "./RangeInput";
import { toScalar, toText } from "./scalar";
import { ShapeInput } from "./ShapeInput";
import { Signature } from "./Signature";
import { TextAnswer } from "./TextAnswer";

function asList(value: unknown): unknown[] {
  if (Array.isArray(value)) {
    return value;
  }
  return value === null ? [] : [value];
}

const isReadOnly = (field: FormField) => field.class === "calc" || !!field.config.read_only;

/** A choice among the answers of a repeat is stored as text. */
const inputClassOf = (field: FormField) => (field.rules.choice_source ? "list" : field.class);

/** Whether its label belongs to one control, and not to a group of them. */
export function hasOneControl(field: FormField): boolean {
  const { config } = field;
  switch (inputClassOf(field)) {
    case "calc":
    case "hour":
      return true;
    case "string":
    case "number":
      return isReadOnly(field) || !(config.geometry || config.range);
    case "date":
    case "datetime":
      return isReadOnly(field) || askedParts(config).length === 0;
    default:
      return false;
  }
}

function ReadOnlyAnswer({ id, row, field, filling }: QuestionProps & { id: string }) {
  const value = row.answer(field);
  const choices = availableChoices(row, field, filling.language);
  const labelOf = (chosen: unknown) =>
    choices.find((choice) => choice.value === chosen)?.label ?? [];
  const labels = asList(value).flatMap(labelOf).join(", ");
  const formatted = typeof value === "number" ? formatNumber(value) : toText(toScalar(value));
  return (
    <Text component="output" id={id} fw={650} size="lg">
      {labels || formatted || "—"}
    </Text>
  );
}

export function AnswerInput({ id, row, field, filling }: QuestionProps & { id: string }) {
  if (isReadOnly(field)) {
    return <ReadOnlyAnswer id={id} row={row} field={field} filling={filling} />;
  }

  const { config } = field;
  const value = row.answer(field);
  const label = fieldText(row, field, "label", filling.language);
  const onChange = (answer: unknown) => filling.set(row, field, answer);
  const props = <T,>(): InputProps<T> => ({
    id,
    label,
    config,
    value: value as T | null,
    onChange,
  });

  switch (inputClassOf(field)) {
    case "number":
      return config.range ? (
        <RangeInput {...props<number>()} />
      ) : (
        <NumberInput {...props<number | string>()} />
      );
    case "boolean":
      return (
        <Choices
          all={[
            { value: "yes", label: commonText("yes") },
            { value: "no", label: commonText("no") },
          ]}
          chosen={asList(value).map((isYes) => (isYes ? "yes" : "no"))}
          config={config}
          files={filling.files}
          onChange={([choice]) => onChange(choice ? choice === "yes" : null)}
        />
      );
    case "list":
    case "dataset":
    case "multi": {
      const isMany = field.class === "multi";
      return (
        <Choices
          all={availableChoices(row, field, filling.language)}
          chosen={asList(value)}
          isMany={isMany}
          config={config}
          files={filling.files}
          onChange={(chosen) => onChange(isMany ? chosen : (chosen[0] ?? null))}
        />
      );
    }
    case "date":
      return <DateInput {...props<string>()} />;
    case "hour":
      return (
        <TextInput
          id={id}
          type="time"
          value={(value as string | null) ?? ""}
          onChange={({ target }) => onChange(target.value)}
        />
      );
    case "datetime":
      return <DateTimeInput {...props<string>()} />;
    case "gps":
      return <LocationInput {...props<Point>()} />;
    case "firm":
      return <Signature {...props<string>()} />;
    case "photo":
    case "file":
      return <FileInput {...props()} isPhoto={field.class === "photo"} filling={filling} />;
    default:
      return config.geometry ? (
        <ShapeInput {...props<string>()} />
      ) : (
        <TextAnswer {...props<string>()} />
      );
  }
}
