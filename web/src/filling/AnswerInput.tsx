// The input for each class of field.

import { Button, Group, Text, Textarea, TextInput } from "@mantine/core";
import { lazy, Suspense, useState } from "react";
import { openDialog } from "../shared/dialogs";
import { formatNumber, parseDecimal } from "../shared/format";
import { commonText } from "../shared/i18n";
import { LocationInput, type Point, Signature, Upload } from "./captures";
import { Choices } from "./ChoiceList";
import { availableChoices } from "./choices";
import { fieldText } from "./labels";
import type { Config, FormField } from "./plan";
import type { NumberBoxProps } from "./Question";
import { localTime, toScalar, toText } from "./scalar";
import type { Row } from "./sheet";
import { t } from "./texts";

const Scanner = lazy(() => import("../shared/Scanner"));

export interface Filling {
  language?: string;
  /** The error to show beside a field, if any. */
  errorOf: (row: Row, field: FormField) => string | undefined;
  set: (row: Row, field: FormField, answer: unknown) => void;
}

export interface QuestionProps {
  row: Row;
  field: FormField;
  filling: Filling;
}

function numberInputMode({ min, integer }: Config): "text" | "numeric" | "decimal" {
  const allowsNegative = min == null || min < 0;
  // The number pad on iOS has no minus key.
  if (allowsNegative && /iP(hone|ad)/.test(navigator.userAgent)) {
    return "text";
  }
  return integer ? "numeric" : "decimal";
}

/** Text that is not a number is stored as typed, and then fails validation. */
function NumberAnswer({ id, value, field, onChange }: NumberBoxProps) {
  const [typed, setTyped] = useState<string>();

  return (
    <Group wrap="nowrap" gap="xs">
      <TextInput
        id={id}
        flex={1}
        autoComplete="off"
        inputMode={numberInputMode(field.config)}
        value={typed ?? toText(toScalar(value))}
        onBlur={() => setTyped(undefined)}
        onChange={({ target }) => {
          setTyped(target.value);
          const parsed = parseDecimal(target.value);
          onChange(Number.isNaN(parsed) ? target.value : parsed);
        }}
      />
      {field.config.unit}
    </Group>
  );
}

function asList(value: unknown): unknown[] {
  if (Array.isArray(value)) {
    return value;
  }
  return value === null ? [] : [value];
}

function scanBarcode(title: string, onScan: (code: string) => void): void {
  openDialog(title, (close) => {
    const onRead = (code: string) => {
      onScan(code);
      close();
    };
    return (
      <Suspense>
        <Scanner onRead={onRead} />
      </Suspense>
    );
  });
}

export function AnswerInput({ id, row, field, filling }: QuestionProps & { id: string }) {
  const value = row.answer(field);
  const label = fieldText(row, field, "label", filling.language);
  const onChange = (answer: unknown) => filling.set(row, field, answer);
  const inputProps = {
    id,
    value: (value as string | null) ?? "",
    onChange: (event: { target: { value: string } }) => onChange(event.target.value),
  };
  const chosen = asList(value);
  if (field.class === "calc" || field.config.read_only) {
    const selected = availableChoices(row, field, filling.language).filter((choice) =>
      chosen.includes(choice.value),
    );
    const labels = selected.map((choice) => choice.label).join(", ");
    const formatted = typeof value === "number" ? formatNumber(value) : toText(toScalar(value));
    return (
      <Text component="output" id={id} fw={650} size="lg">
        {labels || formatted || "—"}
      </Text>
    );
  }
  switch (field.class) {
    case "number":
      return <NumberAnswer id={id} value={value} field={field} onChange={onChange} />;
    case "boolean":
      return (
        <Choices
          all={[
            { value: "yes", label: commonText("yes") },
            { value: "no", label: commonText("no") },
          ]}
          chosen={chosen.map((isYes) => (isYes ? "yes" : "no"))}
          onChange={([choice]) => onChange(choice ? choice === "yes" : null)}
        />
      );
    case "list":
    case "dataset":
      return (
        <Choices
          all={availableChoices(row, field, filling.language)}
          chosen={chosen}
          onChange={([choice]) => onChange(choice ?? null)}
        />
      );
    case "multi":
      return (
        <Choices
          all={availableChoices(row, field, filling.language)}
          chosen={chosen}
          isMany
          isRanked={field.config.ranked}
          onChange={onChange}
        />
      );
    case "date":
      return <TextInput {...inputProps} type="date" max="9999-12-31" />;
    case "hour":
      return <TextInput {...inputProps} type="time" />;
    case "datetime":
      return (
        <TextInput
          id={id}
          type="datetime-local"
          max="8999-12-31T23:59"
          value={inputProps.value.slice(0, 16)}
          onChange={({ target }) => onChange(target.value && localTime(new Date(target.value)))}
        />
      );
    case "gps":
      return <LocationInput label={label} value={value as Point | null} onChange={onChange} />;
    case "firm":
      return <Signature label={label} value={value as string | null} onChange={onChange} />;
    case "photo":
    case "file":
      return (
        <Upload
          label={label}
          value={value as string | null}
          onChange={onChange}
          isPhoto={field.class === "photo"}
          accept={field.config.accept}
        />
      );
    default: {
      if (field.config.appearance?.includes("multiline")) {
        return <Textarea {...inputProps} rows={4} />;
      }
      const scan = () => scanBarcode(label, onChange);
      return (
        <Group wrap="nowrap" gap="xs">
          <TextInput {...inputProps} flex={1} autoComplete="off" />
          {field.config.barcode && (
            <Button variant="default" onClick={scan}>
              {t("scan")}
            </Button>
          )}
        </Group>
      );
    }
  }
}
