// The date functions of expressions. An XLSForm counts time as ODK Collect does, in the device's
// time zone. A form that was built here counts days, with their fraction, on the device's clock.
import { DATE_TIME, DAY_MS, type Scalar, toDate, toNumber, toText } from "./scalar";

/** What the date functions need to know of an entry. */
export interface Clock {
  followsOdk: boolean;
  filledAt: string;
}

/** The instant at which this device's clock shows a date's UTC fields. */
function fromClock(clock: Date): Date {
  return new Date(clock.toISOString().slice(0, -1));
}

/** In milliseconds. `undefined` unless the text has a date, a time and an offset. */
function offsetOf(text: string): number | undefined {
  const offset = DATE_TIME.exec(text.trim())?.[3];
  if (!offset) {
    return undefined;
  }
  const [, sign, hours = 0, minutes = 0] = /([-+])(\d\d):?(\d\d)?/.exec(offset) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

/** The instant that a value names in an XLSForm. */
export function toInstant(value: Scalar): Date | undefined {
  if (value instanceof Date) {
    return value;
  }
  const clock = toDate(value);
  if (!clock) {
    return undefined;
  }
  const text = toText(value).trim();
  const isDays = !DATE_TIME.test(text) && !/^\d\d:/.test(text);
  const offset = isDays ? 0 : offsetOf(text);
  return offset === undefined ? fromClock(clock) : new Date(clock.getTime() - offset);
}

/** What the device's clock shows at a value, in a date's UTC fields. */
function clockAt(value: Scalar, { followsOdk }: Clock): Date | undefined {
  return toDate(followsOdk ? (toInstant(value) ?? "") : value);
}

/** Collect drops the time of a date or a number, and keeps that of a text. */
function date(value: Scalar, clock: Clock): Scalar {
  const shown = typeof value === "number" ? toDate(Math.trunc(value)) : clockAt(value, clock);
  if (!shown) {
    return "";
  }
  const day = shown.toISOString().slice(0, 10);
  if (!clock.followsOdk) {
    return day;
  }
  return toInstant(typeof value === "string" ? value : day) ?? "";
}

function days(value: Scalar, { followsOdk, filledAt }: Clock): number {
  if (typeof value === "number") {
    return value;
  }
  const instant = toInstant(value)?.getTime() ?? NaN;
  if (followsOdk) {
    return instant / DAY_MS;
  }
  if (offsetOf(toText(value)) === undefined) {
    return toNumber(value);
  }
  // One offset for every instant, so that a change of the clocks does not change a duration.
  return (instant + (offsetOf(filledAt) ?? 0)) / DAY_MS;
}

/** `undefined` if there is no date function of that name. */
export function applyDateFunction(
  name: string,
  value: Scalar,
  pattern: Scalar,
  clock: Clock,
): Scalar | undefined {
  switch (name) {
    case "date":
      return date(value, clock);
    case "date-time":
      if (clock.followsOdk) {
        return toInstant(value) ?? "";
      }
      return (toDate(value)?.toISOString() ?? "").replace(/(\.000)?Z/, "");
    case "decimal-date-time":
      return days(value, clock);
    case "decimal-time": {
      if (typeof value === "number") {
        return value - Math.floor(value);
      }
      const ms = clockAt(value, clock)?.getTime() ?? NaN;
      // Before 1970 the remainder is negative.
      return (((ms % DAY_MS) + DAY_MS) % DAY_MS) / DAY_MS;
    }
    case "format-date":
    case "format-date-time": {
      const shown = clockAt(value, clock);
      return shown ? formatDatePattern(shown, toText(pattern)) : "";
    }
    default:
      return undefined;
  }
}

/** By ISO 8601, a week belongs to the year that contains its Thursday. */
function isoWeek(date: Date): number {
  const daysSinceMonday = (date.getUTCDay() + 6) % 7;
  const thursday = new Date(date.getTime() + (3 - daysSinceMonday) * DAY_MS);
  const yearStart = Date.UTC(thursday.getUTCFullYear());
  return Math.floor((thursday.getTime() - yearStart) / (7 * DAY_MS)) + 1;
}

function formatDatePattern(date: Date, pattern: string): string {
  const inEnglish = (options: Intl.DateTimeFormatOptions) =>
    date.toLocaleDateString("en-US", { ...options, timeZone: "UTC" });
  const [year, month, day, hour, minute, second, millisecond] = date.toISOString().split(/\D/);
  const byCode: Record<string, unknown> = {
    Y: year,
    m: month,
    d: day,
    H: hour,
    M: minute,
    S: second,
    3: millisecond,
    y: year!.slice(2),
    n: Number(month),
    e: Number(day),
    h: Number(hour),
    W: isoWeek(date),
    b: inEnglish({ month: "short" }),
    a: inEnglish({ weekday: "short" }),
  };
  return pattern.replace(/%(.)/gsu, (_, code: string) => String(byCode[code] ?? code));
}
