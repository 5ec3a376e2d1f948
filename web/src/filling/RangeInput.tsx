// A number on a scale: a slider, a list to pick from, or stars.

import { ActionIcon, Button, Group, NativeSelect, Text } from "@mantine/core";
import { IconStar, IconStarFilled } from "@tabler/icons-react";
import { hasAppearance } from "./display";
import type { InputProps } from "./inputProps";
import type { Config } from "./plan";
import { t } from "./texts";

/** A longer scale is always a slider. */
const MAX_LISTED_STEPS = 1000;
/** Enough for any step, and too few to show that 0.1 + 0.2 is not 0.3. */
const DECIMAL_PLACES = 10;

const rounded = (value: number) => Number(value.toFixed(DECIMAL_PLACES)) + 0;

/** Its steps are numbered from 0, at the start of the range. */
function scaleOf({ min = 1, max = 10, step = 1, descending }: Config) {
  const start = descending ? max : min;
  const stride = descending ? -step : step;
  return {
    lastStep: Math.floor(rounded((max - min) / step)),
    valueAt: (index: number) => rounded(start + index * stride),
    stepOf: (value: number) => Math.round((value - start) / stride),
  };
}

function valuesOf(config: Config): number[] {
  const { lastStep, valueAt } = scaleOf(config);
  return Array.from({ length: lastStep + 1 }, (_, index) => valueAt(index));
}

function Stars({ config, value, onChange }: InputProps<number>) {
  const reached = value === null ? -1 : scaleOf(config).stepOf(value);
  return (
    <Group gap={4}>
      {valuesOf(config).map((star, index) => (
        <ActionIcon
          key={star}
          variant="subtle"
          size="2.75rem"
          aria-label={String(star)}
          aria-pressed={star === value}
          onClick={() => onChange(star === value ? null : star)}
        >
          {index <= reached ? <IconStarFilled size="2rem" /> : <IconStar size="2rem" />}
        </ActionIcon>
      ))}
    </Group>
  );
}

function Picker({ label, config, value, onChange }: InputProps<number>) {
  // A default may lie between two steps.
  const values = new Set([...valuesOf(config), value ?? []].flat());
  return (
    <NativeSelect
      aria-label={label}
      data={[{ value: "", label: "—" }, ...[...values].map(String)]}
      value={value ?? ""}
      onChange={({ target }) => onChange(target.value ? Number(target.value) : null)}
    />
  );
}

function Slider({ label, config, value, onChange }: InputProps<number>) {
  const { lastStep, valueAt, stepOf } = scaleOf(config);
  const take = ({ currentTarget }: { currentTarget: HTMLInputElement }) =>
    onChange(valueAt(currentTarget.valueAsNumber));
  return (
    <>
      <Group wrap="nowrap" gap="xs">
        <Text c="dimmed">{valueAt(0)}</Text>
        <input
          type="range"
          className="slider"
          aria-label={label}
          aria-valuetext={String(value ?? "—")}
          data-blank={value === null}
          max={lastStep}
          value={value === null ? 0 : stepOf(value)}
          onChange={take}
          // With no answer the thumb rests on the first step, so choosing that one changes nothing.
          onClick={take}
        />
        <Text c="dimmed">{valueAt(lastStep)}</Text>
      </Group>
      <Group justify="space-between">
        <Text component="output" fw={650} size="lg">
          {value ?? "—"}
        </Text>
        <Button variant="default" disabled={value === null} onClick={() => onChange(null)}>
          {t("clear")}
        </Button>
      </Group>
    </>
  );
}

export function RangeInput(props: InputProps<number>) {
  const canList = scaleOf(props.config).lastStep < MAX_LISTED_STEPS;
  if (canList && hasAppearance(props.config, "rating")) {
    return <Stars {...props} />;
  }
  if (canList && hasAppearance(props.config, "picker")) {
    return <Picker {...props} />;
  }
  return <Slider {...props} />;
}
