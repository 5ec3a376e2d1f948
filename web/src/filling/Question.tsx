// A form's questions: each field's label, help, input and error, and the rows of a repeating group.

import { Button, Card, Group, Input, Stack, Text, Textarea, TextInput, Title } from "@mantine/core";
import { IconPlus, IconTrash } from "@tabler/icons-react";
import { lazy, Suspense, useId, useState } from "react";
import { ask, show } from "../shared/dialogs";
import { matches, number, readDecimal } from "../shared/format";
import { word } from "../shared/i18n";
import { IconAct, Search } from "../shared/ui";
import { Place, type Point, Signature, Upload } from "./captures";
import { type Choice, isRequired, offered, plain, wording } from "./judge";
import type { Config, Slot } from "./plan";
import { localTime, scalar, text } from "./scalar";
import { type Answers, isBlank, type Row } from "./sheet";
import { t } from "./texts";

const Scanner = lazy(() => import("../shared/Scanner"));
const MOST_CHOICES = 12;

export interface Filling {
  language?: string;
  /** The fault to show beside a field, if any. */
  faultOf: (row: Row, slot: Slot) => string | undefined;
  set: (row: Row, slot: Slot, answer: unknown) => void;
}

interface Props {
  row: Row;
  slot: Slot;
  filling: Filling;
}

function Choices({
  all,
  chosen,
  isMany,
  isRanked,
  onChange,
}: {
  all: Choice[];
  chosen: unknown[];
  isMany?: boolean;
  isRanked?: boolean;
  onChange: (chosen: unknown[]) => void;
}) {
  const [[search, setSearch], name] = [useState(""), useId()];
  const isChosen = (it: Choice) => chosen.includes(it.value);
  const isLong = all.length > 2 * MOST_CHOICES;
  const found = isLong ? all.filter((it) => !isChosen(it) && matches(search, it.label, String(it.value))) : all;
  // A chosen value that other answers have since ruled out stays visible, so it can be unticked.
  const stale = chosen
    .filter((value) => !all.some((choice) => choice.value === value))
    .map((value) => ({ value, label: String(value) }) as Choice);
  const listed = isLong ? [...all.filter(isChosen), ...found.slice(0, MOST_CHOICES)] : found;
  const shown = [...stale, ...listed];

  const toggle = (choice: Choice) => {
    if (isChosen(choice)) onChange(chosen.filter((value) => value !== choice.value));
    else if (isMany) onChange([...chosen, choice.value]);
    else onChange([choice.value]);
  };
  return (
    <Stack gap={6}>
      {isLong && <Search value={search} onChange={setSearch} />}
      {!shown.length && <Text c="dimmed">{all.length ? word("noMatch") : t("noChoices")}</Text>}
      {shown.map((it) => (
        <label key={String(it.value)} className="choice" data-tone={isChosen(it) ? "teal" : undefined}>
          <input
            type={isMany ? "checkbox" : "radio"}
            name={name}
            checked={isChosen(it)}
            readOnly
            onClick={() => toggle(it)}
          />
          {isRanked && isChosen(it) && <b>{chosen.indexOf(it.value) + 1}.</b>}
          {it.label}
        </label>
      ))}
      {isLong && found.length > MOST_CHOICES && (
        <Text c="dimmed" size="sm">
          {t("moreChoices", { n: found.length - MOST_CHOICES })}
        </Text>
      )}
    </Stack>
  );
}

function numberInputMode({ min, integer }: Config): "text" | "numeric" | "decimal" {
  const allowsNegative = min == null || min < 0;
  // The number pad on iOS has no minus key.
  if (allowsNegative && /iP(hone|ad)/.test(navigator.userAgent)) return "text";
  return integer ? "numeric" : "decimal";
}

/** Text that is not a number is stored as typed, and then fails validation. */
function NumberBox({
  id,
  value,
  slot,
  onChange,
}: {
  id: string;
  value: unknown;
  slot: Slot;
  onChange: (value: unknown) => void;
}) {
  const [typed, setTyped] = useState<string>();

  return (
    <Group wrap="nowrap" gap="xs">
      <TextInput
        id={id}
        flex={1}
        autoComplete="off"
        inputMode={numberInputMode(slot.config)}
        value={typed ?? text(scalar(value))}
        onBlur={() => setTyped(undefined)}
        onChange={({ target }) => {
          setTyped(target.value);
          const parsed = readDecimal(target.value);
          onChange(Number.isNaN(parsed) ? target.value : parsed);
        }}
      />
      {slot.config.unit}
    </Group>
  );
}

function asList(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  return value === null ? [] : [value];
}

function scanBarcode(title: string, onScan: (code: string) => void): void {
  show(title, (close) => {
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

function Answer({ id, row, slot, filling }: Props & { id: string }) {
  const [value, label] = [row.answer(slot), wording(row, slot, "label", filling.language)];
  const onChange = (answer: unknown) => filling.set(row, slot, answer);
  const box = {
    id,
    value: (value as string | null) ?? "",
    onChange: (event: { target: { value: string } }) => onChange(event.target.value),
  };
  const chosen = asList(value);
  if (slot.class === "calc" || slot.config.read_only) {
    const selected = offered(row, slot, filling.language).filter((choice) => chosen.includes(choice.value));
    const labels = selected.map((choice) => choice.label).join(", ");
    const formatted = typeof value === "number" ? number(value) : text(scalar(value));
    return (
      <Text component="output" id={id} fw={650} size="lg">
        {labels || formatted || "—"}
      </Text>
    );
  }
  switch (slot.class) {
    case "number":
      return <NumberBox id={id} value={value} slot={slot} onChange={onChange} />;
    case "boolean":
      return (
        <Choices
          all={[
            { value: "yes", label: word("yes") },
            { value: "no", label: word("no") },
          ]}
          chosen={chosen.map((it) => (it ? "yes" : "no"))}
          onChange={([it]) => onChange(it ? it === "yes" : null)}
        />
      );
    case "list":
    case "dataset":
      return (
        <Choices all={offered(row, slot, filling.language)} chosen={chosen} onChange={([it]) => onChange(it ?? null)} />
      );
    case "multi":
      return (
        <Choices
          all={offered(row, slot, filling.language)}
          chosen={chosen}
          isMany
          isRanked={slot.config.ranked}
          onChange={onChange}
        />
      );
    case "date":
      return <TextInput {...box} type="date" max="9999-12-31" />;
    case "hour":
      return <TextInput {...box} type="time" />;
    case "datetime":
      return (
        <TextInput
          id={id}
          type="datetime-local"
          max="8999-12-31T23:59"
          value={box.value.slice(0, 16)}
          onChange={({ target }) => onChange(target.value && localTime(new Date(target.value)))}
        />
      );
    case "gps":
      return <Place label={label} value={value as Point | null} onChange={onChange} />;
    case "firm":
      return <Signature label={label} value={value as string | null} onChange={onChange} />;
    case "photo":
    case "file":
      return (
        <Upload
          label={label}
          value={value as string | null}
          onChange={onChange}
          isPhoto={slot.class === "photo"}
          accept={slot.config.accept}
        />
      );
    default: {
      if (slot.config.appearance?.includes("multiline")) return <Textarea {...box} rows={4} />;
      const scan = () => scanBarcode(label, onChange);
      return (
        <Group wrap="nowrap" gap="xs">
          <TextInput {...box} flex={1} autoComplete="off" />
          {slot.config.barcode && (
            <Button variant="default" onClick={scan}>
              {t("scan")}
            </Button>
          )}
        </Group>
      );
    }
  }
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

function Rows({ row, slot, filling }: Props) {
  const [rows, label] = [row.rows(slot), wording(row, slot, "label", filling.language)];
  const set = (given: Answers[]) => filling.set(row, slot, given);
  const remove = (gone: Row, title: string) => {
    const onSubmit = () => set(rows.filter((it) => it !== gone).map((it) => it.given));
    if (isBlank(gone.given)) onSubmit();
    else ask(title, { submit: word("remove"), isDangerous: true, onSubmit });
  };
  return (
    <Stack gap="sm">
      {rows.map((it) => (
        <Card key={keyOf(it)} p="sm" role="group" aria-label={`${label} ${it.position}`}>
          <Group justify="space-between" mb="xs" wrap="nowrap">
            <Text fw={650} c="dimmed">
              {label} {it.position}
            </Text>
            {!slot.rules.count && (
              <IconAct
                icon={IconTrash}
                label={t("removeRow", { n: it.position })}
                on={() => remove(it, t("removeRow", { n: it.position }))}
              />
            )}
          </Group>
          <Questions row={it} slots={slot.children} filling={filling} />
        </Card>
      ))}
      {!slot.rules.count && (
        <Button variant="light" leftSection={<IconPlus />} onClick={() => set([...rows.map((it) => it.given), {}])}>
          {t("addRow")}
        </Button>
      )}
    </Stack>
  );
}

function Question({ row, slot, filling }: Props) {
  const [id, fault] = [useId(), filling.faultOf(row, slot)];
  const [label, help] = [wording(row, slot, "label", filling.language), wording(row, slot, "help", filling.language)];
  const isBox = ["string", "number", "date", "hour", "datetime", "calc"].includes(slot.class);
  const isNote = slot.class === "note";
  const hasSeveralControls = !isBox && !isNote;
  return (
    <div
      className="question"
      data-fault={!!fault}
      data-path={row.path(slot)}
      role={hasSeveralControls ? "group" : undefined}
      aria-labelledby={hasSeveralControls ? `${id}-label` : undefined}
    >
      {isNote ? (
        <Text>{label}</Text>
      ) : (
        <Input.Label
          id={`${id}-label`}
          htmlFor={isBox ? id : undefined}
          labelElement={isBox ? "label" : "div"}
          required={isRequired(row, slot)}
          fz="1.0625rem"
          fw={600}
        >
          {label}
        </Input.Label>
      )}
      {help && <Text c="dimmed">{help}</Text>}
      {slot.class === "group" ? (
        <Rows row={row} slot={slot} filling={filling} />
      ) : (
        !isNote && <Answer id={id} row={row} slot={slot} filling={filling} />
      )}
      {fault && (
        <Text role="alert" c="var(--mantine-color-error)" fw={600}>
          {fault}
        </Text>
      )}
    </div>
  );
}

export function isOnScreen(row: Row, slot: Slot): boolean {
  if (slot.config.hidden || row.isHidden(slot)) return false;
  const isEmptyCountedGroup = slot.rules.count && row.rows(slot).length === 0;
  return !isEmptyCountedGroup;
}

export function Questions({ row, slots, filling }: Omit<Props, "slot"> & { slots: Slot[] }) {
  const shown = slots.filter((slot) => isOnScreen(row, slot));
  return (
    <Stack gap="lg">
      {shown.flatMap((slot, n) => [
        slot.config.section && slot.config.section !== shown[n - 1]?.config.section && (
          <Title key={`section ${slot.name}`} order={3} c="dimmed">
            {plain(slot.config.section)}
          </Title>
        ),
        <Question key={slot.name} row={row} slot={slot} filling={filling} />,
      ])}
    </Stack>
  );
}
