// Listing, editing and reordering the fields of a draft form.

import { Button, Card, Group, Text } from "@mantine/core";
import { IconArrowDown, IconArrowUp, IconPencil, IconPlus, IconTrash } from "@tabler/icons-react";
import { stripMarkup } from "../../filling/labels";
import { api, type Schema } from "../../shared/api";
import { IconButton } from "../../shared/buttons";
import { openFormDialog } from "../../shared/dialogs";
import { type Field, toOptions, type Values } from "../../shared/fields";
import { commonText } from "../../shared/i18n";
import { foldCaseAndAccents } from "../../shared/search";
import { Tag } from "../../shared/status";
import { t as setupText } from "../setup/texts";
import { withoutNulls } from "../values";
import { CLASS_NAMES, className, t } from "./texts";

export type DraftField = Schema["DraftField"];
type FieldErrors = Record<string, string>;

/** The first four words of the label, as in `Área total` to `area_total`. */
function nameFromLabel(label: string): string {
  const words = foldCaseAndAccents(label).match(/[\p{L}\p{N}]+/gu) ?? [];
  const name = words.slice(0, 4).join("_");
  return /^\d/.test(name) ? `_${name}` : name;
}

/** A box that was emptied leaves no null behind, and every key that was not edited stays as it was. */
function editedConfig(before: Values, after: Values): Values {
  const untouched = Object.entries(before).filter(
    ([key, value]) => JSON.stringify(value) === JSON.stringify(after[key]),
  );
  return { ...withoutNulls(after), ...Object.fromEntries(untouched) };
}

/** An XLSForm has no yes-or-no type, and by its rules a yes would equal any text, even 'no'. */
export function classesOf(draft: Schema["Draft"]): Schema["Class"][] {
  const all = Object.keys(CLASS_NAMES) as Schema["Class"][];
  return draft.xlsform ? all.filter((name) => name !== "boolean") : all;
}

function editField(
  title: string,
  classes: Schema["Class"][],
  initial: Partial<DraftField>,
  save: (field: DraftField) => void,
) {
  const hasClass =
    (...wanted: string[]) =>
    (values: Values) =>
      wanted.includes(values.clase as string);
  const isAnswered = (values: Values) => !hasClass("note", "calc")(values);
  const fields: Field[] = [
    { name: "etiqueta", label: t("label"), required: true },
    {
      name: "clase",
      label: t("class"),
      kind: "one",
      required: true,
      options: toOptions([...new Set([...classes, initial.clase!])], className),
    },
    {
      name: "config.items",
      label: t("items"),
      kind: "tags",
      isVisible: (values) =>
        hasClass("list", "multi")(values) && !initial.config?.list && !initial.config?.dataset,
    },
    {
      name: "config.dataset.fuente_id",
      label: className("dataset"),
      kind: "one",
      options: api.get("/api/admin/datasets", {}),
      isVisible: hasClass("dataset"),
    },
    { name: "config.dataset.key_column", label: t("keyColumn"), isVisible: hasClass("dataset") },
    {
      name: "config.dataset.label_column",
      label: t("labelColumn"),
      isVisible: hasClass("dataset"),
    },
    {
      name: "config.min",
      label: setupText("least"),
      kind: "decimal",
      isVisible: hasClass("number"),
    },
    {
      name: "config.max",
      label: setupText("most"),
      kind: "decimal",
      isVisible: hasClass("number"),
    },
    { name: "config.unit", label: t("unit"), isVisible: hasClass("number") },
    { name: "config.integer", label: t("integer"), kind: "check", isVisible: hasClass("number") },
    {
      name: "config.expression",
      label: t("expression"),
      // A migrated calculation may have only the module that its own client runs.
      required: !initial.config?.operation || !!initial.config.is_operation_generated,
      isVisible: hasClass("calc"),
    },
    { name: "requerido", label: t("required"), kind: "check", isVisible: isAnswered },
    { name: "config.personal", label: t("personal"), kind: "check", isVisible: isAnswered },
    { name: "ayuda", label: t("help") },
    { name: "nombre_interno", label: t("internalName"), hint: t("internalNameIs") },
    { name: "config.relevant", label: t("relevant"), hint: t("ruleIs") },
    { name: "config.constraint", label: t("constraint"), isVisible: isAnswered },
    { name: "config.constraint_message", label: t("constraintMessage"), isVisible: isAnswered },
  ];
  openFormDialog<DraftField>(title, {
    fields,
    initial,
    onSubmit: (field) => {
      const nombre_interno = field.nombre_interno ?? nameFromLabel(field.etiqueta);
      const campos = field.clase === "group" ? (field.campos ?? []) : undefined;
      const config = editedConfig(initial.config ?? {}, field.config ?? {});
      save({ ...withoutNulls({ ...field, nombre_interno }), config, campos });
    },
  });
}

interface ArrangeProps<T> {
  list: T[];
  index: number;
  name: string;
  onChange: (list: T[]) => void;
}

/** Buttons that move one element of a list up or down, or remove it. */
export function Arrange<T>({ list, index, name, onChange }: ArrangeProps<T>) {
  const swap = (other: number) =>
    onChange(list.with(index, list[other]!).with(other, list[index]!));
  const remove = () =>
    openFormDialog(`${commonText("remove")}: ${name}`, {
      submit: commonText("remove"),
      isDangerous: true,
      onSubmit: () => onChange(list.toSpliced(index, 1)),
    });
  return (
    <>
      <IconButton
        icon={IconArrowUp}
        label={`${t("up")}: ${name}`}
        disabled={index === 0}
        bg="none"
        action={() => swap(index - 1)}
      />
      <IconButton
        icon={IconArrowDown}
        label={`${t("down")}: ${name}`}
        disabled={index === list.length - 1}
        bg="none"
        action={() => swap(index + 1)}
      />
      <IconButton icon={IconTrash} label={`${commonText("remove")}: ${name}`} action={remove} />
    </>
  );
}

interface FieldsProps {
  fields: DraftField[];
  /** Those that a field may be given. */
  classes: Schema["Class"][];
  path: string;
  errors: FieldErrors;
  onChange: (fields: DraftField[]) => void;
}

export function Fields({ fields, classes, path, errors, onChange }: FieldsProps) {
  return (
    <div className="rows">
      {fields.map((field, index) => {
        const here = `${path}.campos.${index}`;
        const label = stripMarkup(field.etiqueta);
        const fieldErrors = Object.entries(errors).filter(
          ([key]) => key.startsWith(`${here}.`) && !key.startsWith(`${here}.campos.`),
        );
        return (
          <div key={index}>
            <Group wrap="nowrap" gap={4}>
              <div style={{ flex: 1, minWidth: 0 }}>
                <Text lineClamp={2}>
                  {label}
                  {field.requerido && " *"}
                </Text>
                <Group gap="xs">
                  <Tag>{className(field.clase)}</Tag>
                  <Text size="xs" c="dimmed" ff="monospace">
                    {field.nombre_interno}
                  </Text>
                </Group>
                {fieldErrors.map(([key, text]) => (
                  <Text key={key} role="alert" size="sm" c="var(--mantine-color-error)">
                    {key.split(".").at(-1)}: {text}
                  </Text>
                ))}
              </div>
              <IconButton
                icon={IconPencil}
                label={`${commonText("edit")}: ${label}`}
                action={() =>
                  editField(commonText("edit"), classes, field, (field) =>
                    onChange(fields.with(index, field)),
                  )
                }
              />
              <Arrange list={fields} index={index} name={label} onChange={onChange} />
            </Group>
            {field.campos && (
              <Card ml="lg" mt="xs" py={0} role="group" aria-label={label}>
                <Fields
                  fields={field.campos}
                  classes={classes}
                  path={here}
                  errors={errors}
                  onChange={(campos) => onChange(fields.with(index, { ...field, campos }))}
                />
              </Card>
            )}
          </div>
        );
      })}
      <div>
        <Button
          variant="light"
          size="xs"
          leftSection={<IconPlus size="1rem" />}
          onClick={() =>
            editField(t("addField"), classes, { clase: "string" }, (field) =>
              onChange([...fields, field]),
            )
          }
        >
          {t("addField")}
        </Button>
      </div>
    </div>
  );
}
