// Forms from a list of their fields. A refusal goes beside the field that it names, and what was typed stays.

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
import { type ReactNode, useEffect } from "react";
import type { Call } from "./api";
import { type Run, useAttempt, useRun } from "./commands";
import { minorDigits } from "./format";
import { word } from "./i18n";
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
  /** For rows: each one's fields, and what a new one starts as. */
  fields?: Field[];
  fresh?: Values;
  /** For money whose currency is not the branch's. It is given the row, or else the whole form. */
  currency?: (values: Values) => string | undefined;
  when?: (values: Values) => boolean;
}

export function options<K extends string>(keys: readonly K[], label: (key: K) => string): Option[] {
  return keys.map((value) => ({ value, label: label(value) }));
}

const at = (values: unknown, path: string): unknown =>
  path.split(".").reduce((value, key) => (key ? (value as Values | undefined)?.[key] : value), values);

function put(values: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  const copy = (Array.isArray(values) ? [...values] : { ...(values as Values) }) as Values;
  copy[key] = put(copy[key], rest, value);
  return copy;
}

interface Place {
  form: UseFormReturnType<Values>;
  /** The row's path with its last dot, or nothing. */
  within: string;
  faults: Record<string, string>;
}

function Input({ field, form, within, faults }: Place & { field: Field }) {
  const { kind, label, hint, required, fields = [] } = field;
  const path = within + field.name;
  const value = at(form.values, path);
  const set = (value: unknown) => form.setValues((values) => put(values, path.split("."), value) as Values);
  const rows = useGet(
    !Array.isArray(field.options) && (field.options as Call<{ id: string; name: string }[]> | undefined),
  );
  const data = Array.isArray(field.options)
    ? field.options
    : (rows.data ?? []).map((it) => ({ value: it.id, label: it.name }));
  const inside = kind === "rows" ? undefined : Object.entries(faults).find(([key]) => key.startsWith(`${path}.`))?.[1];
  const props = { label, description: hint, required, error: faults[path] ?? inside };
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
      const places = {
        whole: 0,
        decimal: undefined,
        percent: 2,
        money: minorDigits(field.currency?.(at(form.values, within) as Values)),
      }[kind];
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
      return (
        <Fieldset legend={label} p="sm">
          <Stack gap="sm">
            {hint && (
              <Text size="xs" c="dimmed">
                {hint}
              </Text>
            )}
            {list.map((_, n) => (
              <Group key={n} align="flex-end" wrap="nowrap" gap={4}>
                <div
                  className="tiles"
                  style={{ flex: 1, gridTemplateColumns: "repeat(auto-fit, minmax(8rem, 1fr))", alignItems: "end" }}
                >
                  <Inputs fields={fields} form={form} within={`${path}.${n}.`} faults={faults} />
                </div>
                <IconAct icon={IconX} label={word("remove")} on={() => set(list.filter((_, other) => other !== n))} />
              </Group>
            ))}
            {props.error && (
              <Text c="var(--mantine-color-error)" size="sm">
                {props.error}
              </Text>
            )}
            <Button
              variant="light"
              size="xs"
              w="fit-content"
              leftSection={<IconPlus size="1rem" />}
              onClick={() => set([...list, { ...field.fresh }])}
            >
              {word("add")}
            </Button>
          </Stack>
        </Fieldset>
      );
    default:
      return <TextInput {...text} type={kind} autoComplete="off" />;
  }
}

function Inputs({ fields, ...place }: Place & { fields: Field[] }) {
  const row = at(place.form.values, place.within) as Values;
  return fields.map(
    (field) =>
      field.when?.(row) !== false && (
        <div key={field.name} style={field.kind === "rows" ? { gridColumn: "1 / -1" } : undefined}>
          <Input field={field} {...place} />
        </div>
      ),
  );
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
  const shows = (fields: Field[], path: string): boolean =>
    fields.some(({ name, fields }) => {
      const rest = path.startsWith(`${name}.`) ? path.slice(name.length + 1) : undefined;
      return path === name || (rest !== undefined && (!fields || shows(fields, rest.replace(/^\d+\./, ""))));
    });
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        event.stopPropagation();
        void attempt(() => onSubmit(form.values as V, run)).then((isDone) => isDone && onDone?.());
      }}
    >
      <Stack>
        {body}
        <Inputs fields={fields} form={form} within="" faults={faults} />
        <Stack className="foot" gap="xs">
          <Refused problem={problem} shown={Object.keys(faults).filter((path) => shows(fields, path))} />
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
  open.set([...open.get(), { id: count++, title, size, render }]);
}

export function ask<V = Values>(title: string, asking: Asking<V>): void {
  show(
    title,
    (close) => <Form {...asking} onDone={close} onCancel={close} />,
    (asking.fields?.length ?? 0) > 5 ? "lg" : "md",
  );
}

export function Dialogs() {
  // They were opened by, and for, whoever was logged in.
  useEffect(() => () => open.set([]), []);
  return useStore(open).map(({ id, title, size, render }, depth) => {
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
