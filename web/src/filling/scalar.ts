// The values of expressions, and how each kind turns into the others. The server's rules, case for case.

/** No answer is empty text. Dates and times are text, and count as days since 1970 on the device's clock. */
export type Scalar = boolean | number | string | string[];

const DAY_MS = 86_400_000;

export function scalar(answer: unknown): Scalar {
  if (answer == null) return "";
  if (Array.isArray(answer)) return answer.map((item) => text(scalar(item)));
  if (typeof answer !== "object") return answer as Scalar;
  const point = answer as Record<string, number | undefined>;
  return "latitude" in point
    ? ["latitude", "longitude", "altitude", "accuracy"].map((key) => text(point[key] ?? 0)).join(" ")
    : "attachment";
}

export function text(value: Scalar): string {
  if (Array.isArray(value)) return value.join(" ");
  if (typeof value !== "number") return String(value);
  if (!Number.isFinite(value)) return "";
  return String(value).includes("e")
    ? value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 17 })
    : String(value);
}

export function number(value: Scalar): number {
  if (typeof value === "boolean" || typeof value === "number") return Number(value);
  const written = text(value).trim();
  if (/^[-+]?(\d+\.?\d*|\.\d+)$/.test(written)) return Number(written);
  const whole = /^\d\d:/.test(written) ? `1970-01-01T${written}` : written;
  const [, date, time = "00:00"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:Z|[-+]\d\d(?::?\d\d)?)?)?$/i.exec(whole) ?? [];
  const ms = Date.parse(`${date}T${time}Z`);
  // A browser takes February 30 for a day in March.
  return !Number.isNaN(ms) && new Date(ms).toISOString().startsWith(date!) ? ms / DAY_MS : NaN;
}

export function holds(value: Scalar): boolean {
  return Array.isArray(value) ? value.length > 0 : !!value;
}

export function choices(value: Scalar): string[] {
  return Array.isArray(value) ? value : text(value).split(/\s+/).filter(Boolean);
}

/** The device's clock, held in a date's UTC fields. */
export function clock(value: Scalar): Date | undefined {
  const ms = Math.round(number(value) * DAY_MS);
  return ms >= -6e13 && ms < 2.5e14 ? new Date(ms) : undefined;
}

export function equals(a: Scalar, b: Scalar): boolean {
  const [other, word] = typeof a === "string" ? [b, a] : [a, b];
  if (typeof other === "boolean" && typeof word === "string")
    return word !== "" && other !== ["false", "0"].includes(word);
  if (typeof a === "boolean" || typeof b === "boolean") return holds(a) === holds(b);
  if (typeof other === "number" && word === "") return Number.isNaN(other);
  // Sums of decimals carry noise.
  if (typeof a === "number" || typeof b === "number") return Math.abs(number(a) - number(b)) < 1e-12;
  return text(a) === text(b);
}

/** As `2026-03-14T23:30:00-06:00`. */
export function localTime(at = new Date()): string {
  const offset = -at.getTimezoneOffset();
  const zone = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return `${new Date(at.getTime() + offset * 60_000).toISOString().slice(0, 19)}${offset < 0 ? "-" : "+"}${zone}`;
}
