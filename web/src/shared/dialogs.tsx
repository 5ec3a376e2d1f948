// A stack of modal dialogs that any code can open.

import {
  Button,
  Checkbox,
  Fieldset,
  Group,
  Modal,
  MultiSelect,
  NativeSelect,
  PasswordInput,
  Stack,
  TagsInput,
  Text,
  Textarea,
  TextInput,
} from "@mantine/core";
import { useForm, type UseFormReturnType } from "@mantine/form";
import { IconPlus, IconX } from "@tabler/icons-react";
import { type ReactNode, type SubmitEvent, useEffect } from "react";
import type { Call } from "./api";
import { type Run, useAttempt, useRun } from "./commands";
import { minorDigits } from "./format";
import { word } from "./i18n";
import { firstErrorUnder } from "./problem";
import { useGet } from "./queries";
import { Store, useStore } from "./store";
import { DecimalInput, IconAct, Refused } from "./ui";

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
  /** What may be chosen: a list, or a query whose rows have an `id` and a `name`. */
  options?: Option[] | Call;
  /** For `rows`: the fields of each row, and the values that a new row starts with. */
  fields?: Field[];
  fresh?: Values;
  /** For money whose currency is not the branch's. It is given the row, or else the whole form. */
  currency?: (values: Values) => string | undefined;
  when?: (values: Values) => boolean;
}

export function options<K extends string>(keys: readonly K[], label: (key: K) => string): Option[] {
  return keys.map((value) => ({ value, label: label(value) }));
}

function at(values: unknown, path: string): unknown {
  let value = values;
  for (const key of path.split(".").filter(Boolean)) value = (value as Values | undefined)?.[key];
  return value;
}

function put(values: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  const copy = (Array.isArray(values) ? [...values] : { ...(values as Values) }) as Values;
  copy[key] = put(copy[key], rest, value);
  return copy;
}

interface Place {
  form: UseFormReturnType<Values>;
  /** The enclosing row's path with a trailing dot, or empty at the top level. */
  within: string;
  faults: Record<string, string>;
}

function useOptions(source: Field["options"]): Option[] {
  const call = Array.isArray(source) ? undefined : source;
  const query = useGet(call as Call<{ id: string; name: string }[]> | undefined);
  if (Array.isArray(source)) return source;
  const rows = query.data ?? [];
  return rows.map((row) => ({ value: row.id, label: row.name }));
}

function setValue(form: Place["form"], path: string, value: unknown): void {
  form.setValues((values) => put(values, path.split("."), value) as Values);
}

function RowsInput({ field, form, within, faults }: Place & { field: Field }) {
  const { label, hint, fields = [] } = field;
  const path = within + field.name;
  const rows = (at(form.values, path) as Values[] | null) ?? [];
  const error = faults[path];
  const addRow = () => setValue(form, path, [...rows, { ...field.fresh }]);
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
              style={{ flex: 1, gridTemplateColumns: "repeat(auto-fit, minmax(8rem, 1fr))", alignItems: "end" }}
            >
              <Inputs fields={fields} form={form} within={`${path}.${index}.`} faults={faults} />
            </div>
            <IconAct icon={IconX} label={word("remove")} on={() => removeRow(index)} />
          </Group>
        ))}
        {error && (
          <Text c="var(--mantine-color-error)" size="sm">
            {error}
          </Text>
        )}
        <Button variant="light" size="xs" w="fit-content" leftSection={<IconPlus size="1rem" />} onClick={addRow}>
          {word("add")}
        </Button>
      </Stack>
    </Fieldset>
  );
}

function Input({ field, form, within, faults }: Place & { field: Field }) {
  const { kind, label, hint, required } = field;
  const path = within + field.name;
  const value = at(form.values, path);
  const set = (value: unknown) => setValue(form, path, value);
  const data = useOptions(field.options);
  const error = faults[path] ?? firstErrorUnder(faults, path);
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
      const currency = field.currency?.(at(form.values, within) as Values);
      const placesByKind = { whole: 0, decimal: undefined, percent: 2, money: minorDigits(currency) };
      const places = placesByKind[kind];
      return <DecimalInput {...props} places={places} value={value as number | null} onChange={set} />;
    }
    case "check":
      return <Checkbox {...props} checked={!!value} onChange={(event) => set(event.target.checked)} />;
    case "one":
      return <NativeSelect {...text} data={[{ value: "", label: "—" }, ...data]} />;
    case "many":
      return <MultiSelect {...props} required={false} searchable limit={100} data={data} value={list} onChange={set} />;
    case "tags":
      return <TagsInput {...props} value={list.map(String)} onChange={set} splitChars={[]} />;
    case "rows":
      return <RowsInput field={field} form={form} within={within} faults={faults} />;
    default:
      return <TextInput {...text} type={kind} autoComplete="off" />;
  }
}

function Inputs({ fields, ...place }: Place & { fields: Field[] }) {
  const row = at(place.form.values, place.within) as Values;
  const visible = fields.filter((field) => field.when?.(row) !== false);
  return visible.map((field) => (
    <div key={field.name} style={field.kind === "rows" ? { gridColumn: "1 / -1" } : undefined}>
      <Input field={field} {...place} />
    </div>
  ));
}

/** Whether one of the fields displays the error at this path. */
function hasInputFor(fields: Field[], path: string): boolean {
  return fields.some((field) => {
    if (path === field.name) return true;
    if (!path.startsWith(`${field.name}.`)) return false;
    if (!field.fields) return true;
    const pathInRow = path.slice(field.name.length + 1).replace(/^\d+\./, "");
    return hasInputFor(field.fields, pathInRow);
  });
}

export interface Asking<V> {
  fields?: Field[];
  initial?: Partial<V>;
  /** Shown above the fields. */
  body?: ReactNode;
  submit?: string;
  isDangerous?: boolean;
  onSubmit: (values: V, run: Run) => unknown;
}

export function Form<V>({
  fields = [],
  initial,
  body,
  submit,
  isDangerous,
  onSubmit,
  onDone,
  onCancel,
}: Asking<V> & { onDone?: () => void; onCancel?: () => void }) {
  const [form, run] = [useForm<Values>({ initialValues: { ...initial } }), useRun()];
  const { isBusy, problem, attempt } = useAttempt();
  const faults = problem?.faults ?? {};
  const shownPaths = Object.keys(faults).filter((path) => hasInputFor(fields, path));

  const handleSubmit = async (event: SubmitEvent) => {
    event.preventDefault();
    event.stopPropagation();
    const succeeded = await attempt(() => onSubmit(form.values as V, run));
    if (succeeded) onDone?.();
  };

  return (
    <form onSubmit={handleSubmit}>
      <Stack>
        {body}
        <Inputs fields={fields} form={form} within="" faults={faults} />
        <Stack className="foot" gap="xs">
          <Refused problem={problem} shown={shownPaths} />
          <Group justify="flex-end">
            {onCancel && (
              <Button variant="default" onClick={onCancel}>
                {word("back")}
              </Button>
            )}
            <Button type="submit" loading={isBusy} color={isDangerous ? "red" : undefined}>
              {submit ?? word("save")}
            </Button>
          </Group>
        </Stack>
      </Stack>
    </form>
  );
}

interface Dialog {
  id: number;
  title: string;
  size: string;
  render: (close: () => void) => ReactNode;
}
const open = new Store<Dialog[]>([]);
let count = 0;

export function show(title: string, render: Dialog["render"], size = "md"): void {
  count += 1;
  open.set([...open.get(), { id: count, title, size, render }]);
}

export function ask<V = Values>(title: string, asking: Asking<V>): void {
  const fieldCount = asking.fields?.length ?? 0;
  const size = fieldCount > 5 ? "lg" : "md";
  show(title, (close) => <Form {...asking} onDone={close} onCancel={close} />, size);
}

export function Dialogs() {
  // Unmounting means that the user has changed, and the next user must not see these dialogs.
  useEffect(() => {
    return () => open.set([]);
  }, []);
  const dialogs = useStore(open);
  return dialogs.map(({ id, title, size, render }, depth) => {
    const close = () => open.set(open.get().filter((it) => it.id !== id));
    return (
      <Modal
        key={id}
        opened
        title={title}
        size={size}
        zIndex={250 + depth}
        onClose={close}
        closeOnClickOutside={false}
        closeOnEscape={false}
        closeButtonProps={{ "aria-label": word("close") }}
        styles={{ title: { fontWeight: 650 } }}
      >
        {render(close)}
      </Modal>
    );
  });
}
