// The values of expressions and the conversions between them, which must match the server's.

/**
 * A missing answer is empty text. Dates and times are text; as numbers, they are days since 1970 in
 * the device's local time. In an XLSForm, a date with a time is a `Date`: as text it is its local
 * date, and as a number it is whole days.
 */
export type Scalar = boolean | number | string | string[] | Date;

/** Numbers that are closer than this are equal. It is ODK Collect's margin. */
const MARGIN = 1e-12;

export const DAY_MS = 86_400_000;

export function toScalar(answer: unknown): Scalar {
  if (answer == null) {
    return "";
  }
  if (Array.isArray(answer)) {
    return answer.map((item) => toText(toScalar(item)));
  }
  if (typeof answer !== "object") {
    return answer as Scalar;
  }
  const point = answer as Record<string, number | undefined>;
  if (!("latitude" in point)) {
    return "attachment";
  }
  const keys = ["latitude", "longitude", "altitude", "accuracy"];
  return keys.map((key) => toText(point[key] ?? 0)).join(" ");
}

export function toText(value: Scalar): string {
  if (Array.isArray(value)) {
    return value.join(" ");
  }
  if (value instanceof Date) {
    return localTime(value).slice(0, 10);
  }
  if (typeof value !== "number" || !Number.isFinite(value)) {
    return String(value);
  }
  if (Math.abs(value % 1) < MARGIN) {
    value = Math.trunc(value);
  }
  return String(value).includes("e")
    ? value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 17 })
    : String(value);
}

export function toNumber(value: Scalar): number {
  if (typeof value === "boolean" || typeof value === "number") {
    return Number(value);
  }
  const written = toText(value).trim();
  // Collect takes a comma for a decimal point.
  if (/^-?(\d+[.,]?\d*|[.,]\d+)$/.test(written)) {
    return Number(written.replace(",", "."));
  }
  return daysSince1970(written);
}

/** Captures the date, the time and the UTC offset. */
export const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+]\d\d(?::?\d\d)?)?)?$/i;

function daysSince1970(written: string): number {
  const isTimeOnly = /^\d\d:/.test(written);
  const dateTime = isTimeOnly ? `1970-01-01T${written}` : written;
  const [, date, time = "00:00"] = DATE_TIME.exec(dateTime) ?? [];
  const ms = Date.parse(`${date}T${time}Z`);
  if (Number.isNaN(ms)) {
    return NaN;
  }
  // Browsers read February 30 as a day in March.
  const isRealDate = new Date(ms).toISOString().startsWith(date!);
  return isRealDate ? ms / DAY_MS : NaN;
}

export function toBoolean(value: Scalar): boolean {
  if (typeof value === "number") {
    return Math.abs(value) > MARGIN;
  }
  return Array.isArray(value) ? value.length > 0 : !!value;
}

export function isEmpty(value: Scalar): boolean {
  return Number.isNaN(value) || toText(value) === "";
}

export function toChoices(value: Scalar): string[] {
  return Array.isArray(value) ? value : toText(value).split(/\s+/).filter(Boolean);
}

/**
 * A date whose UTC fields hold the device's local time. `undefined` outside about the years 70 to
 * 9890.
 */
export function toDate(value: Scalar): Date | undefined {
  if (value instanceof Date) {
    return new Date(value.getTime() - value.getTimezoneOffset() * 60_000);
  }
  const ms = Math.round(toNumber(value) * DAY_MS);
  return ms >= -6e13 && ms < 2.5e14 ? new Date(ms) : undefined;
}

export function equals(a: Scalar, b: Scalar): boolean {
  if (typeof a === "boolean" || typeof b === "boolean") {
    return toBoolean(a) === toBoolean(b);
  }

  if (typeof a === "number" || typeof b === "number") {
    return Math.abs(toNumber(a) - toNumber(b)) < MARGIN;
  }
  return toText(a) === toText(b);
}

/** As `equals`, but a yes or a no equals the words for it, and never equals no answer. */
export function equalsInWords(a: Scalar, b: Scalar): boolean {
  if (typeof a === "string" && typeof b === "boolean") {
    return equalsInWords(b, a);
  }
  if (typeof a === "boolean" && typeof b === "string") {
    const meansNo = ["false", "0", "no", "não", "nao"].includes(b.toLowerCase());
    return b !== "" && a !== meansNo;
  }
  return equals(a, b);
}

/** As `2026-03-14T23:30:00-06:00`. */
export function localTime(at = new Date()): string {
  const offset = -at.getTimezoneOffset();
  const zone = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  const local = new Date(at.getTime() + offset * 60_000).toISOString().slice(0, 19);
  const sign = offset < 0 ? "-" : "+";
  return `${local}${sign}${zone}`;
}
