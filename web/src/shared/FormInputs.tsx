// The input for each kind of field.

import {
  Button,
  Checkbox,
  Fieldset,
  Group,
  MultiSelect,
  NativeSelect,
  PasswordInput,
  Stack,
  TagsInput,
  Text,
  Textarea,
  TextInput,
} from "@mantine/core";
import type { UseFormReturnType } from "@mantine/form";
import { IconPlus, IconX } from "@tabler/icons-react";
import type { Call } from "./api";
import { IconButton } from "./buttons";
import type { Field, Option, Values } from "./fields";
import { minorDigits } from "./format";
import { commonText } from "./i18n";
import { CounterRow, DecimalInput } from "./inputs";
import { firstErrorUnder } from "./problem";
import { useGet } from "./queries";

function getAtPath(values: unknown, path: string): unknown {
  let value = values;
  for (const key of path.split(".").filter(Boolean)) {
    value = (value as Values | undefined)?.[key];
  }
  return value;
}

function setAtPath(values: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) {
    return value;
  }
  const copy = (Array.isArray(values) ? [...values] : { ...(values as Values) }) as Values;
  copy[key] = setAtPath(copy[key], rest, value);
  return copy;
}

interface InputContext {
  form: UseFormReturnType<Values>;
  /** The enclosing row's path with a trailing dot, or empty at the top level. */
  within: string;
  errors: Record<string, string>;
}

function useOptions(source: Field["options"]): Option[] {
  const call = Array.isArray(source) ? undefined : source;
  const query = useGet(call as Call<{ id: string; name: string }[]> | undefined);
  if (Array.isArray(source)) {
    return source;
  }
  const rows = query.data ?? [];
  return rows.map((row) => ({ value: row.id, label: row.name }));
}

function setValue(form: InputContext["form"], path: string, value: unknown): void {
  form.setValues((values) => setAtPath(values, path.split("."), value) as Values);
}

function RowsInput({ field, form, within, errors }: InputContext & { field: Field }) {
  const { label, hint, fields = [] } = field;
  const path = within + field.name;
  const rows = (getAtPath(form.values, path) as Values[] | null) ?? [];
  const error = errors[path];
  const addRow = () => setValue(form, path, [...rows, { ...field.newRow }]);
  const removeRow = (index: number) => setValue(form, path, rows.toSpliced(index, 1));
  return (
    <Fieldset legend={label} p="sm">
      <Stack gap="sm">
        {hint && (
          <Text size="xs" c="dimmed">
            {hint}
          </Text>
        )}
        {rows.map((_, index) => (
          <Group key={index} align="flex-end" wrap="nowrap" gap={4}>
            <div
              className="tiles"
              style={{
                flex: 1,
                gridTemplateColumns: "repeat(auto-fit, minmax(8rem, 1fr))",
                alignItems: "end",
              }}
            >
              <Inputs fields={fields} form={form} within={`${path}.${index}.`} errors={errors} />
            </div>
            <IconButton icon={IconX} label={commonText("remove")} action={() => removeRow(index)} />
          </Group>
        ))}
        {error && (
          <Text c="var(--mantine-color-error)" size="sm">
            {error}
          </Text>
        )}
        <Button
          variant="light"
          size="xs"
          w="fit-content"
          leftSection={<IconPlus size="1rem" />}
          onClick={addRow}
        >
          {commonText("add")}
        </Button>
      </Stack>
    </Fieldset>
  );
}

function Input({ field, form, within, errors }: InputContext & { field: Field }) {
  const { kind, label, hint, required } = field;
  const path = within + field.name;
  const value = getAtPath(form.values, path);
  const set = (value: unknown) => setValue(form, path, value);
  const data = useOptions(field.options);
  const error = errors[path] ?? firstErrorUnder(errors, path);
  const props = { label, description: hint, required, error };
  const text = {
    ...props,
    value: (value as string | null) ?? "",
    onChange: (event: { target: { value: string } }) => set(event.target.value || null),
  };
  const list = (value as string[] | null) ?? [];

  switch (kind) {
    case "long":
      return <Textarea {...text} rows={3} />;
    case "password":
      return <PasswordInput {...text} autoComplete="new-password" />;
    case "whole":
    case "decimal":
    case "money":
    case "percent": {
      const currency = field.currency?.(getAtPath(form.values, within) as Values);
      const placesByKind = {
        whole: 0,
        decimal: undefined,
        percent: 2,
        money: minorDigits(currency),
      };
      const places = placesByKind[kind];
      return (
        <DecimalInput {...props} places={places} value={value as number | null} onChange={set} />
      );
    }
    case "counter":
      return (
        <CounterRow
          label={label}
          hint={hint}
          max={field.max}
          value={Number(value ?? 0)}
          onChange={set}
        />
      );
    case "check":
      return (
        <Checkbox {...props} checked={!!value} onChange={(event) => set(event.target.checked)} />
      );
    case "one":
      return <NativeSelect {...text} data={[{ value: "", label: "—" }, ...data]} />;
    case "many":
      return (
        <MultiSelect
          {...props}
          required={false}
          searchable
          limit={100}
          data={data}
          value={list}
          onChange={set}
        />
      );
    case "tags":
      return <TagsInput {...props} value={list.map(String)} onChange={set} splitChars={[]} />;
    case "rows":
      return <RowsInput field={field} form={form} within={within} errors={errors} />;
    default:
      return <TextInput {...text} type={kind} autoComplete="off" />;
  }
}

export function Inputs({ fields, ...context }: InputContext & { fields: Field[] }) {
  const row = getAtPath(context.form.values, context.within) as Values;
  const visible = fields.filter((field) => field.isVisible?.(row) !== false);
  return visible.map((field) => (
    <div key={field.name} style={field.kind === "rows" ? { gridColumn: "1 / -1" } : undefined}>
      <Input field={field} {...context} />
    </div>
  ));
}
