// The date functions of expressions. Each date holds local time in its UTC fields.

import { DAY_MS } from "./scalar";

/** By ISO 8601, a week belongs to the year that contains its Thursday. */
function isoWeek(date: Date): number {
  const daysSinceMonday = (date.getUTCDay() + 6) % 7;
  const thursday = new Date(date.getTime() + (3 - daysSinceMonday) * DAY_MS);
  const yearStart = Date.UTC(thursday.getUTCFullYear());
  return Math.floor((thursday.getTime() - yearStart) / (7 * DAY_MS)) + 1;
}

export function formatDatePattern(date: Date, pattern: string): string {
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

/** The time of day, as a fraction of a day. */
export function decimalTime(date: Date): number {
  const daySeconds = DAY_MS / 1000;
  const seconds = Math.floor(date.getTime() / 1000);
  // Before 1970 the remainder is negative.
  const sinceMidnight = ((seconds % daySeconds) + daySeconds) % daySeconds;
  return sinceMidnight / daySeconds;
}
