// A form's questions: each field's label, help, input and error, and the rows of a repeating group.

import { Button, Card, Group, Input, Stack, Text, Title } from "@mantine/core";
import { IconPlus, IconTrash } from "@tabler/icons-react";
import { useId } from "react";
import { IconButton } from "../shared/buttons";
import { openFormDialog } from "../shared/dialogs";
import { commonText } from "../shared/i18n";
import { AnswerInput, hasOneControl } from "./AnswerInput";
import { mediaOf } from "./display";
import type { QuestionProps } from "./inputProps";
import { LabelMedia } from "./LabelMedia";
import { fieldText } from "./labels";
import type { FormField } from "./plan";
import { headingOf, type Run, runsAt } from "./sections";
import { type Answers, isBlank, type Row } from "./sheet";
import { t } from "./texts";
import { isRequired } from "./validate";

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
  const guidance = fieldText(row, field, "guidance", filling.language);
  const media = mediaOf(field.config, filling.language);
  const isSingleInput = hasOneControl(field);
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
      <LabelMedia media={media} label={label} files={filling.files} />
      {help && <Text c="dimmed">{help}</Text>}
      {guidance && (
        <details>
          <summary>{t("guidance")}</summary>
          <Text c="dimmed">{guidance}</Text>
        </details>
      )}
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

interface ListProps extends Omit<QuestionProps, "field"> {
  fields: FormField[];
}

function Section({
  run,
  depth,
  row,
  filling,
}: Omit<QuestionProps, "field"> & { run: Run; depth: number }) {
  const { label, media } = headingOf(row, run, filling.language);
  // An XLSForm's outermost group is the page, which has that title already.
  const isPage = depth === 0 && !row.parent && row.sheet.plan.followsOdk;
  const hasHeading = !!label && !isPage;
  return (
    <Stack gap="sm" className={hasHeading ? "section" : undefined}>
      {hasHeading && (
        <Title order={3} c="dimmed">
          {label}
        </Title>
      )}
      <div className="section-media">
        <LabelMedia media={media} label={label} files={filling.files} />
      </div>
      <Runs row={row} fields={run.fields} filling={filling} depth={depth + 1} />
    </Stack>
  );
}

/** The runs are made of all the fields, so that showing one does not remount its neighbours. */
function Runs({ row, fields, filling, depth }: ListProps & { depth: number }) {
  const runs = runsAt(depth, row, fields);
  const shown = runs.filter((run) => run.fields.some((field) => isOnScreen(row, field)));
  return (
    <Stack gap="lg">
      {shown.map((run) => {
        const first = run.fields[0]!;
        if (run.sectionKey === undefined) {
          return <Question key={first.name} row={row} field={first} filling={filling} />;
        }
        return <Section key={first.name} run={run} depth={depth} row={row} filling={filling} />;
      })}
    </Stack>
  );
}

export function Questions(props: ListProps) {
  return <Runs {...props} depth={0} />;
}
