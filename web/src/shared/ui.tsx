// Small parts that every app uses.

import {
  ActionIcon,
  type ActionIconProps,
  Button,
  type ButtonProps,
  Center,
  Group,
  Loader,
  NativeSelect,
  Text,
  TextInput,
  type TextInputProps,
  useComputedColorScheme,
  useMantineColorScheme,
} from "@mantine/core";
import {
  type Icon,
  IconMinus,
  IconPlus,
  IconSearch,
  IconSunMoon,
  IconVolume,
  IconVolumeOff,
} from "@tabler/icons-react";
import { type ReactNode, useEffect, useState } from "react";
import { complain } from "./commands";
import { readDecimal } from "./format";
import { type Language, language, LANGUAGES, word } from "./i18n";
import type { View } from "./live";
import { Problem } from "./problem";
import type { Query } from "./queries";
import { isMuted } from "./sound";
import { useStore } from "./store";

export type Tone = "gray" | "blue" | "teal" | "green" | "yellow" | "orange" | "red" | "violet";

export function Tag({ tone = "gray", children }: { tone?: Tone; children: ReactNode }) {
  return (
    <span className="tag" data-tone={tone}>
      {children}
    </span>
  );
}

export function Notice({
  tone = "yellow",
  children,
  action,
}: {
  tone?: Tone;
  children: ReactNode;
  action?: ReactNode;
}) {
  return (
    <Group
      className="notice"
      data-tone={tone}
      role={tone === "red" ? "alert" : "status"}
      justify="space-between"
      gap="xs"
    >
      <div style={{ flex: "1 1 13rem", minWidth: 0 }}>{children}</div>
      {action}
    </Group>
  );
}

/** A problem's message, with the field errors whose paths are not already `shown` beside a field. */
export function Refused({ problem, shown = [], action }: { problem?: Problem; shown?: string[]; action?: ReactNode }) {
  if (!problem) return null;
  const others = Object.entries(problem.faults).filter(
    ([path, text]) => !shown.includes(path) && text !== problem.text,
  );
  return (
    <Notice tone="red" action={action}>
      {problem.text}
      {others.slice(0, 20).map(([path, text]) => (
        <Text key={path} size="sm">
          {["file", "body"].includes(path) ? text : `${path}: ${text}`}
        </Text>
      ))}
    </Notice>
  );
}

export function Empty({ children }: { children?: ReactNode }) {
  return (
    <Text c="dimmed" ta="center" py="xl">
      {children ?? word("empty")}
    </Text>
  );
}

export function Loading() {
  return (
    <Center py="xl">
      <Loader role="progressbar" aria-label={word("loading")} />
    </Center>
  );
}

/** Renders a query's data, or a spinner while it loads, or its error with a retry button. */
export function Loaded<T>({ query, children }: { query: Query<T>; children: (data: T) => ReactNode }) {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <Loading />;
  return (
    <Refused
      problem={Problem.of(query.error)}
      action={
        <Act variant="default" on={query.refetch}>
          {word("retry")}
        </Act>
      }
    />
  );
}

export function LinkState({ view: { link } }: { view: View<unknown> }) {
  if (link === "forbidden") return <Refused problem={new Problem({ status: 403, code: "forbidden" })} />;
  return link === "reconnecting" && <Notice>{word("reconnecting")}</Notice>;
}

function useBusy(work: () => unknown) {
  const [loading, setLoading] = useState(false);
  const onClick = async () => {
    setLoading(true);
    try {
      await work();
    } catch (error) {
      complain(error);
    } finally {
      setLoading(false);
    }
  };
  return { loading, onClick };
}

/** A button that shows a spinner while its action runs, and a notification if it fails. */
export function Act({ on, ...props }: ButtonProps & { on: () => unknown }) {
  const busy = useBusy(on);
  return <Button {...busy} {...props} />;
}

export function IconAct({
  icon: Glyph,
  label,
  on,
  ...props
}: ActionIconProps & { icon: Icon; label: string; on: () => unknown }) {
  const busy = useBusy(on);
  const isPhone = document.documentElement.classList.contains("phone");
  const size = isPhone ? "2.75rem" : "lg";
  return (
    <ActionIcon variant="subtle" color="gray" size={size} aria-label={label} title={label} {...busy} {...props}>
      <Glyph size="1.2rem" />
    </ActionIcon>
  );
}

export function Counter({
  value,
  onChange,
  least = 0,
}: {
  value: number;
  onChange: (value: number) => unknown;
  least?: number;
}) {
  return (
    <Group gap={4} wrap="nowrap" flex="none">
      <IconAct
        icon={IconMinus}
        label={word("fewer")}
        variant="default"
        disabled={value <= least}
        on={() => onChange(value - 1)}
      />
      <Text miw="1.6em" ta="center" fw={600}>
        {value}
      </Text>
      <IconAct
        icon={IconPlus}
        label={word("more")}
        variant="default"
        disabled={value >= 99}
        on={() => onChange(value + 1)}
      />
    </Group>
  );
}

export function Search({
  value,
  onChange,
  ...props
}: Omit<TextInputProps, "onChange"> & { onChange: (text: string) => void }) {
  const label = word("search");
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
  const number = readDecimal(text);
  if (number === null || places === undefined) return number;
  const [, fraction = ""] = text.trim().split(/[.,]/);
  return fraction.length > places ? NaN : Math.round(number * 10 ** places);
}

function formatScaled(value: number | null | undefined, places?: number): string {
  if (value == null || Number.isNaN(value)) return "";
  return places ? (value / 10 ** places).toFixed(places) : String(value);
}

/** Accepts a comma or a point. Invalid text stays on screen, is reported as `NaN`, and blocks the form. */
export function DecimalInput({ value, onChange, places, error, ...props }: DecimalProps) {
  const [typed, setTyped] = useState("");
  const isTypedCurrent = Object.is(parseScaled(typed, places), value ?? null);
  const fault = Number.isNaN(value) ? word("notANumber") : "";
  return (
    <TextInput
      inputMode={places === 0 ? "numeric" : "decimal"}
      autoComplete="off"
      ref={(input) => input?.setCustomValidity(fault)}
      value={isTypedCurrent ? typed : formatScaled(value, places)}
      error={fault || error}
      onChange={({ target }) => {
        setTyped(target.value);
        onChange(parseScaled(target.value, places));
      }}
      {...props}
    />
  );
}

export function Preferences() {
  const [{ setColorScheme }, scheme] = [useMantineColorScheme(), useComputedColorScheme()];
  return (
    <Group gap="xs" wrap="nowrap">
      <NativeSelect
        aria-label={word("language")}
        data={Object.entries(LANGUAGES).map(([value, label]) => ({ value, label }))}
        value={language.get()}
        onChange={(event) => language.set(event.target.value as Language)}
      />
      <IconAct
        icon={IconSunMoon}
        label={word("theme")}
        on={() => setColorScheme(scheme === "dark" ? "light" : "dark")}
      />
    </Group>
  );
}

export function Mute() {
  const isOff = useStore(isMuted);
  return (
    <IconAct
      icon={isOff ? IconVolumeOff : IconVolume}
      label={word("sound")}
      aria-pressed={!isOff}
      on={() => isMuted.set(!isOff)}
    />
  );
}

export function Logo({ side = 32 }: { side?: number }) {
  return <img src={`${import.meta.env.BASE_URL}icon.svg`} alt="" width={side} height={side} />;
}

export const PRODUCT = "Bitácora";

export function useNow(everyMs: number): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return now;
}
