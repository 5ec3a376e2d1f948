// A date, alone or with a time: in the browser's calendar, or in a list for each of its parts.

import { Group, NativeSelect, TextInput } from "@mantine/core";
import type { Option } from "../shared/fields";
import { formatDate } from "../shared/format";
import { hasAppearance } from "./display";
import type { InputProps } from "./inputProps";
import type { Config } from "./plan";
import { localTime } from "./scalar";
import { t } from "./texts";

type Part = "day" | "month" | "year";

/** As in ODK Collect. */
const FIRST_YEAR = 1900;
const LAST_YEAR = 2100;

/** None for a date that is picked in a calendar. A part that is not asked for is 1. */
export function askedParts(config: Config): Part[] {
  if (hasAppearance(config, "year")) {
    return ["year"];
  }
  if (hasAppearance(config, "month-year")) {
    return ["month", "year"];
  }
  return hasAppearance(config, "no-calendar") ? ["day", "month", "year"] : [];
}

function numbers(first: number, last: number): string[] {
  return Array.from({ length: last - first + 1 }, (_, index) =>
    String(first + index).padStart(2, "0"),
  );
}

function optionsOf(part: Part, year: string, month: string): Option[] {
  if (part === "month") {
    const nameOf = (month: string) => formatDate(`2000-${month}-01`, { month: "long" });
    return numbers(1, 12).map((value) => ({ value, label: nameOf(value) }));
  }
  const years = new Set([...numbers(FIRST_YEAR, LAST_YEAR), year]);
  const values = part === "year" ? [...years] : numbers(1, daysIn(year, month));
  return values.map((value) => ({ value, label: value }));
}

function daysIn(year: string, month: string): number {
  return new Date(Date.UTC(Number(year), Number(month), 0)).getUTCDate();
}

/** Choosing one part fills in the others, so the date on screen is always the one that is stored. */
function DateParts({ config, value, onChange }: InputProps<string>) {
  const [year = "", month = "", day = ""] = (value ?? `${localTime().slice(0, 4)}-01-01`).split(
    "-",
  );
  const shown = { year, month, day };
  const asked = askedParts(config);
  const choose = (part: Part, chosen: string) => {
    if (!chosen) {
      return onChange(null);
    }
    const date = { ...shown, [part]: chosen };
    const month = asked.includes("month") ? date.month : "01";
    const wantedDay = asked.includes("day") ? Number(date.day) : 1;
    const day = Math.min(wantedDay, daysIn(date.year, month));
    onChange(`${date.year}-${month}-${String(day).padStart(2, "0")}`);
  };
  return (
    <Group grow preventGrowOverflow={false} wrap="nowrap" gap="xs">
      {asked.map((part) => (
        <NativeSelect
          key={part}
          label={t(part)}
          data={[{ value: "", label: "—" }, ...optionsOf(part, year, month)]}
          value={value ? shown[part] : ""}
          onChange={({ target }) => choose(part, target.value)}
        />
      ))}
    </Group>
  );
}

export function DateInput(props: InputProps<string>) {
  const { id, config, value, onChange } = props;
  if (askedParts(config).length > 0) {
    return <DateParts {...props} />;
  }
  return (
    <TextInput
      id={id}
      type="date"
      max="9999-12-31"
      value={value ?? ""}
      onChange={({ target }) => onChange(target.value)}
    />
  );
}

/** The answer has the UTC offset that the device's zone has at that time. */
export function DateTimeInput(props: InputProps<string>) {
  const { id, config, value, onChange } = props;
  const clock = value?.slice(0, 16) ?? "";
  const setClock = (clock: string | null) => onChange(clock ? localTime(new Date(clock)) : null);
  if (askedParts(config).length === 0) {
    return (
      <TextInput
        id={id}
        type="datetime-local"
        max="8999-12-31T23:59"
        value={clock}
        onChange={({ target }) => setClock(target.value)}
      />
    );
  }

  const [date, time] = clock.split("T");
  return (
    <>
      <DateParts
        {...props}
        value={date || null}
        onChange={(date) => setClock(date && `${date}T${time ?? "00:00"}`)}
      />
      <TextInput
        type="time"
        label={t("time")}
        disabled={!date}
        value={time ?? ""}
        onChange={({ target }) => setClock(`${date}T${target.value || "00:00"}`)}
      />
    </>
  );
}
