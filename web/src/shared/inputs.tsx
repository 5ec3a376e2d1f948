import { Group, Text, TextInput, type TextInputProps } from "@mantine/core";
import { IconMinus, IconPlus, IconSearch } from "@tabler/icons-react";
import { useState } from "react";
import { IconButton } from "./buttons";
import { parseDecimal } from "./format";
import { commonText } from "./i18n";

interface CounterProps {
  value: number;
  onChange: (value: number) => unknown;
  min?: number;
  max?: number;
}

export function Counter({ value, onChange, min = 0, max = 99 }: CounterProps) {
  return (
    <Group gap={4} wrap="nowrap" flex="none">
      <IconButton
        icon={IconMinus}
        label={commonText("fewer")}
        variant="default"
        disabled={value <= min}
        action={() => onChange(value - 1)}
      />
      <Text miw="1.6em" ta="center" fw={600}>
        {value}
      </Text>
      <IconButton
        icon={IconPlus}
        label={commonText("more")}
        variant="default"
        disabled={value >= max}
        action={() => onChange(value + 1)}
      />
    </Group>
  );
}

interface CounterRowProps extends CounterProps {
  label: string;
  hint?: string;
}

export function CounterRow({ label, hint, ...counter }: CounterRowProps) {
  return (
    <Group role="group" aria-label={label} wrap="nowrap" gap="xs">
      <div style={{ flex: 1, minWidth: 0 }}>
        <Text>{label}</Text>
        <Text size="sm" c="dimmed">
          {hint}
        </Text>
      </div>
      <Counter {...counter} />
    </Group>
  );
}

export function Search({
  value,
  onChange,
  ...props
}: Omit<TextInputProps, "onChange"> & { onChange: (text: string) => void }) {
  const label = commonText("search");
  return (
    <TextInput
      type="search"
      aria-label={label}
      placeholder={label}
      leftSection={<IconSearch size="1rem" />}
      value={value}
      onChange={(event) => onChange(event.target.value)}
      {...props}
    />
  );
}

type DecimalProps = Omit<TextInputProps, "value" | "onChange"> & {
  value: number | null | undefined;
  onChange: (value: number | null) => void;
  /** If set, the value is an integer scaled by this many decimal places: with 2, `1.50` is 150. */
  places?: number;
};

function parseScaled(text: string, places?: number): number | null {
  const number = parseDecimal(text);
  if (number === null || places === undefined) {
    return number;
  }
  const [, fraction = ""] = text.trim().split(/[.,]/);
  return fraction.length > places ? NaN : Math.round(number * 10 ** places);
}

function formatScaled(value: number | null | undefined, places?: number): string {
  if (value == null || Number.isNaN(value)) {
    return "";
  }
  return places ? (value / 10 ** places).toFixed(places) : String(value);
}

/**
 * Accepts a comma or a point. Invalid text stays on screen, is reported as `NaN`, and blocks the
 * form.
 */
export function DecimalInput({ value, onChange, places, error, ...props }: DecimalProps) {
  const [typed, setTyped] = useState("");
  const isTypedCurrent = Object.is(parseScaled(typed, places), value ?? null);
  const validationError = Number.isNaN(value) ? commonText("notANumber") : "";
  return (
    <TextInput
      inputMode={places === 0 ? "numeric" : "decimal"}
      autoComplete="off"
      ref={(input) => input?.setCustomValidity(validationError)}
      value={isTypedCurrent ? typed : formatScaled(value, places)}
      error={validationError || error}
      onChange={({ target }) => {
        setTyped(target.value);
        onChange(parseScaled(target.value, places));
      }}
      {...props}
    />
  );
}
