// A form's questions: each field's label, help, input and error, and the rows of a repeating group.

import { Button, Card, Group, Input, Stack, Text, Title } from "@mantine/core";
import { IconPlus, IconTrash } from "@tabler/icons-react";
import { useId } from "react";
import { IconButton } from "../shared/buttons";
import { openFormDialog } from "../shared/dialogs";
import { commonText } from "../shared/i18n";
import { AnswerInput, type QuestionProps } from "./AnswerInput";
import { fieldText, stripMarkup } from "./labels";
import type { FormField } from "./plan";
import { type Answers, isBlank, type Row } from "./sheet";
import { t } from "./texts";
import { isRequired } from "./validate";

export interface NumberBoxProps {
  id: string;
  value: unknown;
  field: FormField;
  onChange: (value: unknown) => void;
}

const rowKeys = new WeakMap<Answers, number>();
let rowCount = 0;

/** Rows have no id, so each row's answers object gets a React key when first seen. */
function keyOf({ given }: Row): number {
  if (!rowKeys.has(given)) {
    rowKeys.set(given, rowCount);
    rowCount += 1;
  }
  return rowKeys.get(given)!;
}

function GroupRows({ row, field, filling }: QuestionProps) {
  const rows = row.rows(field);
  const label = fieldText(row, field, "label", filling.language);
  const set = (given: Answers[]) => filling.set(row, field, given);
  const remove = (removed: Row, title: string) => {
    const onSubmit = () =>
      set(rows.filter((child) => child !== removed).map((child) => child.given));
    if (isBlank(removed.given)) {
      onSubmit();
    } else {
      openFormDialog(title, { submit: commonText("remove"), isDangerous: true, onSubmit });
    }
  };
  return (
    <Stack gap="sm">
      {rows.map((child) => (
        <Card key={keyOf(child)} p="sm" role="group" aria-label={`${label} ${child.position}`}>
          <Group justify="space-between" mb="xs" wrap="nowrap">
            <Text fw={650} c="dimmed">
              {label} {child.position}
            </Text>
            {!field.rules.count && (
              <IconButton
                icon={IconTrash}
                label={t("removeRow", { n: child.position })}
                action={() => remove(child, t("removeRow", { n: child.position }))}
              />
            )}
          </Group>
          <Questions row={child} fields={field.children} filling={filling} />
        </Card>
      ))}
      {!field.rules.count && (
        <Button
          variant="light"
          leftSection={<IconPlus />}
          onClick={() => set([...rows.map((child) => child.given), {}])}
        >
          {t("addRow")}
        </Button>
      )}
    </Stack>
  );
}

function Question({ row, field, filling }: QuestionProps) {
  const id = useId();
  const error = filling.errorOf(row, field);
  const label = fieldText(row, field, "label", filling.language);
  const help = fieldText(row, field, "help", filling.language);
  const isSingleInput = ["string", "number", "date", "hour", "datetime", "calc"].includes(
    field.class,
  );
  const isNote = field.class === "note";
  const hasSeveralControls = !isSingleInput && !isNote;
  return (
    <div
      className="question"
      data-fault={!!error}
      data-path={row.path(field)}
      role={hasSeveralControls ? "group" : undefined}
      aria-labelledby={hasSeveralControls ? `${id}-label` : undefined}
    >
      {isNote ? (
        <Text>{label}</Text>
      ) : (
        <Input.Label
          id={`${id}-label`}
          htmlFor={isSingleInput ? id : undefined}
          labelElement={isSingleInput ? "label" : "div"}
          required={isRequired(row, field)}
          fz="1.0625rem"
          fw={600}
        >
          {label}
        </Input.Label>
      )}
      {help && <Text c="dimmed">{help}</Text>}
      {field.class === "group" ? (
        <GroupRows row={row} field={field} filling={filling} />
      ) : (
        !isNote && <AnswerInput id={id} row={row} field={field} filling={filling} />
      )}
      {error && (
        <Text role="alert" c="var(--mantine-color-error)" fw={600}>
          {error}
        </Text>
      )}
    </div>
  );
}

export function isOnScreen(row: Row, field: FormField): boolean {
  if (field.config.hidden || row.isHidden(field)) {
    return false;
  }
  const isEmptyCountedGroup = field.rules.count && row.rows(field).length === 0;
  return !isEmptyCountedGroup;
}

export function Questions({
  row,
  fields,
  filling,
}: Omit<QuestionProps, "field"> & { fields: FormField[] }) {
  const shown = fields.filter((field) => isOnScreen(row, field));
  return (
    <Stack gap="lg">
      {shown.flatMap((field, index) => [
        field.config.section && field.config.section !== shown[index - 1]?.config.section && (
          <Title key={`section ${field.name}`} order={3} c="dimmed">
            {stripMarkup(field.config.section)}
          </Title>
        ),
        <Question key={field.name} row={row} field={field} filling={filling} />,
      ])}
    </Stack>
  );
}
