// The operators and functions that need nothing but their arguments.

import { newId } from "../shared/api";
import { choices, clock, equals, holds, number, type Scalar, text } from "./scalar";

const EARTH_RADIUS_METRES = 6_378_100;

export const first = (values: Scalar[] | undefined): Scalar => values?.[0] ?? "";

const COMPARISONS: Record<string, (a: Scalar, b: Scalar) => boolean> = {
  "=": equals,
  "!=": (a, b) => !equals(a, b),
  "<": (a, b) => number(a) < number(b),
  "<=": (a, b) => number(a) <= number(b),
  ">": (a, b) => number(a) > number(b),
  ">=": (a, b) => number(a) >= number(b),
};
const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
};

export const isOperator = (name: string): boolean => name in COMPARISONS || name in ARITHMETIC;

/** A comparison holds if it holds for any pair. Where one value is needed, it is the first. */
export function operate(sign: string, left: Scalar[], right: Scalar[]): Scalar {
  const [compare, some] = [COMPARISONS[sign], (values: Scalar[]) => (values.length ? values : [""])];
  if (compare) return some(left).some((a) => some(right).some((b) => compare(a, b)));
  return ARITHMETIC[sign]!(number(first(left)), number(first(right)));
}

/** Shifted as text, since 1.005 × 100 is a little under 100.5. A half goes up. */
function round(x: number, y: number): number {
  const [shift, places] = [(x: number, by: number) => Number(`${text(x)}e${by}`), Math.trunc(y) || 0];
  return shift(Math.floor(shift(x, places) + 0.5), -places);
}

const { abs, sqrt, pow, exp, log, log10, sin, cos, tan, asin, acos, atan, atan2, floor, random } = Math;
const OF_NUMBERS: Record<string, (x: number, y: number) => number> = {
  ...{ abs, sqrt, pow, exp, log, log10, sin, cos, tan, asin, acos, atan, atan2, floor, random, round },
  pi: () => Math.PI,
  int: Math.trunc,
  ceiling: Math.ceil,
  exp10: (x) => 10 ** x,
  number: (x) => x,
  "decimal-date-time": (x) => x,
};

function formatClock(at: Date, pattern: string): string {
  const iso = at.toISOString();
  const named = (options: Intl.DateTimeFormatOptions) =>
    at.toLocaleDateString("en-US", { ...options, timeZone: "UTC" });
  const thursday = new Date(at.getTime() + (3 - ((at.getUTCDay() + 6) % 7)) * 86_400_000);
  const week = floor((thursday.getTime() - Date.UTC(thursday.getUTCFullYear())) / (7 * 86_400_000)) + 1;
  const [Y, m, d, H, M, S, millis] = iso.split(/\D/);
  const parts: Record<string, unknown> = {
    Y,
    m,
    d,
    H,
    M,
    S,
    3: millis,
    y: Y!.slice(2),
    n: Number(m),
    e: Number(d),
    h: Number(H),
    W: week,
    b: named({ month: "short" }),
    a: named({ weekday: "short" }),
  };
  return pattern.replace(/%(.)/gsu, (_, code: string) => String(parts[code] ?? code));
}

/** A trace's length in metres, or the area within it. Points are `latitude longitude`, parted by `;`. */
function measure(isArea: boolean, traces: string[]): number {
  const points = traces
    .join(";")
    .split(";")
    .filter((it) => it.trim())
    .map((it) => {
      const [lat = NaN, lon = NaN] = choices(it).map((degrees) => (Number(degrees) * Math.PI) / 180);
      return { lat, lon };
    });
  if (points.some((it) => Number.isNaN(it.lat + it.lon))) return NaN;
  const edges = points.map((a, n) => [a, points[(n + 1) % points.length]!] as const);
  if (isArea)
    return (
      (abs(edges.reduce((sum, [a, b]) => sum + (b.lon - a.lon) * (sin(a.lat) + sin(b.lat)), 0)) / 2) *
      EARTH_RADIUS_METRES ** 2
    );
  const half = (angle: number) => sin(angle / 2) ** 2;
  const arcs = edges
    .slice(0, -1)
    .map(([a, b]) => 2 * asin(sqrt(half(b.lat - a.lat) + cos(a.lat) * cos(b.lat) * half(b.lon - a.lon))));
  return arcs.reduce((sum, arc) => sum + arc, 0) * EARTH_RADIUS_METRES;
}

const patterns = new Map<string, RegExp | undefined>();

/** It must match the whole text. A pattern that this browser cannot read is left for the server to judge. */
function matches(value: string, pattern: string): boolean {
  const [, flags = "", rest = pattern] = /^\(\?([ims]+)\)(.*)$/s.exec(pattern) ?? [];
  const compile = (mode: string) => {
    try {
      return new RegExp(`^(?:${rest})$`, flags + mode);
    } catch {
      return undefined;
    }
  };
  if (!patterns.has(pattern)) patterns.set(pattern, compile("u") ?? compile(""));
  return patterns.get(pattern)?.test(value) ?? true;
}

/** Each argument is a list, since a field of a group has a value in each row. */
export function apply(name: string, args: Scalar[][]): Scalar {
  const [a, b, c] = [first(args[0]), first(args[1]), first(args[2])];
  const from = (n: number) => args.slice(n).flat() as Scalar[];
  const numbers = () =>
    from(0)
      .map(number)
      .filter((it) => !Number.isNaN(it));
  const within = (count: number) => (number(a) < 0 || count >= number(a)) && (number(b) < 0 || count <= number(b));
  const slice = (start: number, end: number) => [...text(a)].filter((_, n) => n >= start && n < end).join("");
  const [last, cut] = [args.length > 2 ? number(c) : Infinity, () => text(a).indexOf(text(b))];
  const ofNumbers = OF_NUMBERS[name];
  if (ofNumbers) return ofNumbers(number(a), args.length > 1 ? number(b) : 0);

  // prettier-ignore
  switch (name) {
    case "true": case "false": return name === "true";
    case "boolean": return holds(a);
    case "not": return !holds(a);
    case "boolean-from-string": return ["true", "1"].includes(text(a));
    case "coalesce": return from(0).find((it) => text(it)) ?? "";
    case "selected": return choices(a).includes(text(b).trim()) || (holds(a) && text(a) === text(b));
    case "selected-at": return (number(b) >= 0 && choices(a)[floor(number(b))]) || "";
    case "count-selected": return choices(a).length;
    case "contains": return text(a).includes(text(b));
    case "starts-with": return text(a).startsWith(text(b));
    case "ends-with": return text(a).endsWith(text(b));
    case "regex": return matches(text(a), text(b));
    case "checklist": return within(from(2).filter((it) => number(it) > 0).length);
    case "weighted-checklist": {
      const weights = args.flatMap((values, n) => (n < 2 || n % 2 ? [] : (args[n + 1] ?? []).filter((_, row) => number(values[row] ?? "") > 0)));
      return within(weights.reduce<number>((sum, weight) => sum + number(weight), 0));
    }
    case "concat": return from(0).map(text).join("");
    case "join": return from(1).map(text).join(text(a));
    case "count": return from(0).length;
    case "count-non-empty": return from(0).filter((it) => text(it)).length;
    case "sum": return numbers().reduce((sum, it) => sum + it, 0);
    case "min": case "max": return numbers().length ? Math[name](...numbers()) : NaN;
    case "distance": case "area": return measure(name === "area", from(0).map(text));
    case "string-length": return [...text(a)].length;
    case "substr": {
      const fromStart = (n: number) => (n < 0 ? n + [...text(a)].length : n);
      return slice(fromStart(number(b)), fromStart(last));
    }
    case "substring": return slice(Math.round(number(b)) - 1, Math.round(number(b)) - 1 + Math.round(last));
    case "substring-before": return cut() < 0 ? "" : text(a).slice(0, cut());
    case "substring-after": return cut() < 0 ? "" : text(a).slice(cut() + text(b).length);
    case "translate": {
      const [old, fresh] = [[...text(b)], [...text(c)]];
      return [...text(a)].map((it) => (old.includes(it) ? (fresh[old.indexOf(it)] ?? "") : it)).join("");
    }
    case "normalize-space": return choices(text(a)).join(" ");
    case "upper-case": return text(a).toUpperCase();
    case "lower-case": return text(a).toLowerCase();
    case "date": return clock(a)?.toISOString().slice(0, 10) ?? "";
    case "date-time": return clock(a)?.toISOString().replace(/(\.000)?Z/, "") ?? "";
    case "decimal-time": return ((floor((clock(a)?.getTime() ?? NaN) / 1000) % 86_400 + 86_400) % 86_400) / 86_400;
    case "format-date": case "format-date-time": return clock(a) ? formatClock(clock(a)!, text(b)) : "";
    case "uuid": return args.length ? Array.from({ length: Math.min(number(a), 1000) }, () => newId()[0]).join("") : newId();
    default: return text(a);
  }
}
