// The operators and functions that need nothing but their arguments.

import { newId } from "../shared/api";
import { choices, clock, DAY_MS, equals, holds, number, type Scalar, text } from "./scalar";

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
  const compare = COMPARISONS[sign];
  if (compare) {
    const lefts = left.length ? left : [""];
    const rights = right.length ? right : [""];
    return lefts.some((a) => rights.some((b) => compare(a, b)));
  }
  return ARITHMETIC[sign]!(number(first(left)), number(first(right)));
}

/** Moves the decimal point as text, because 1.005 × 100 is a little under 100.5. */
function shiftDecimalPoint(value: number, places: number): number {
  return Number(`${text(value)}e${places}`);
}

/** Rounds half up. */
function round(value: number, decimals: number): number {
  const places = Math.trunc(decimals) || 0;
  const rounded = Math.floor(shiftDecimalPoint(value, places) + 0.5);
  return shiftDecimalPoint(rounded, -places);
}

const OF_NUMBERS: Record<string, (x: number, y: number) => number> = {
  abs: Math.abs,
  sqrt: Math.sqrt,
  pow: Math.pow,
  exp: Math.exp,
  log: Math.log,
  log10: Math.log10,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  atan2: Math.atan2,
  floor: Math.floor,
  random: Math.random,
  round,
  pi: () => Math.PI,
  int: Math.trunc,
  ceiling: Math.ceil,
  exp10: (x) => 10 ** x,
  number: (x) => x,
  "decimal-date-time": (x) => x,
};

/** By ISO 8601, a week belongs to the year that contains its Thursday. */
function isoWeek(date: Date): number {
  const daysSinceMonday = (date.getUTCDay() + 6) % 7;
  const thursday = new Date(date.getTime() + (3 - daysSinceMonday) * DAY_MS);
  const yearStart = Date.UTC(thursday.getUTCFullYear());
  return Math.floor((thursday.getTime() - yearStart) / (7 * DAY_MS)) + 1;
}

function formatClock(date: Date, pattern: string): string {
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
function decimalTime(date: Date): number {
  const daySeconds = DAY_MS / 1000;
  const seconds = Math.floor(date.getTime() / 1000);
  // Before 1970 the remainder is negative.
  const sinceMidnight = ((seconds % daySeconds) + daySeconds) % daySeconds;
  return sinceMidnight / daySeconds;
}

/** In radians. */
interface Coordinates {
  lat: number;
  lon: number;
}

/** Each point is `latitude longitude` in degrees, and points are separated by `;`. */
function parsePoints(traces: string[]): Coordinates[] {
  const points = traces.flatMap((trace) => trace.split(";")).filter((point) => point.trim());
  return points.map((point) => {
    const [lat = NaN, lon = NaN] = choices(point).map((degrees) => (Number(degrees) * Math.PI) / 180);
    return { lat, lon };
  });
}

/** The angle between two points at the Earth's centre, by the haversine formula. */
function centralAngle(from: Coordinates, to: Coordinates): number {
  const haversine = (angle: number) => Math.sin(angle / 2) ** 2;
  const latitudeTerm = haversine(to.lat - from.lat);
  const longitudeTerm = Math.cos(from.lat) * Math.cos(to.lat) * haversine(to.lon - from.lon);
  return 2 * Math.asin(Math.sqrt(latitudeTerm + longitudeTerm));
}

function lengthInMetres(points: Coordinates[]): number {
  let angle = 0;
  for (let index = 1; index < points.length; index++) angle += centralAngle(points[index - 1]!, points[index]!);
  return angle * EARTH_RADIUS_METRES;
}

function areaInSquareMetres(points: Coordinates[]): number {
  let total = 0;
  for (const [index, from] of points.entries()) {
    const to = points[(index + 1) % points.length]!;
    total += (to.lon - from.lon) * (Math.sin(from.lat) + Math.sin(to.lat));
  }
  return (Math.abs(total) / 2) * EARTH_RADIUS_METRES ** 2;
}

function measure(quantity: "distance" | "area", traces: string[]): number {
  const points = parsePoints(traces);
  if (points.some((point) => Number.isNaN(point.lat + point.lon))) return NaN;
  return quantity === "area" ? areaInSquareMetres(points) : lengthInMetres(points);
}

const patterns = new Map<string, RegExp | undefined>();

/** The whole text must match. A pattern that this browser cannot compile passes; the server checks it. */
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

function numbersIn(values: Scalar[]): number[] {
  return values.map(number).filter((value) => !Number.isNaN(value));
}

/** A negative limit means that there is none. */
function isWithin(count: number, min: number, max: number): boolean {
  const reachesMin = min < 0 || count >= min;
  const staysUnderMax = max < 0 || count <= max;
  return reachesMin && staysUnderMax;
}

/** `pairs` alternates answers and their weights. Only positive answers count. */
function weightedTotal(pairs: Scalar[][]): number {
  let total = 0;
  for (let index = 0; index < pairs.length; index += 2) {
    const answers = pairs[index]!;
    const weights = pairs[index + 1] ?? [];
    for (const [row, weight] of weights.entries()) {
      if (number(answers[row] ?? "") > 0) total += number(weight);
    }
  }
  return total;
}

function isSelected(answer: Scalar, choice: string): boolean {
  if (choices(answer).includes(choice.trim())) return true;
  // A single choice may contain spaces.
  return holds(answer) && text(answer) === choice;
}

/** Counts code points. Unlike `slice`, it gives empty text if either bound is `NaN`. */
function sliceCharacters(value: string, start: number, end: number): string {
  return [...value].filter((_, index) => index >= start && index < end).join("");
}

/** Positions start at 0, and negative ones count from the end. */
function substr(value: string, start: number, end: number): string {
  const length = [...value].length;
  const fromStart = (position: number) => (position < 0 ? position + length : position);
  return sliceCharacters(value, fromStart(start), fromStart(end));
}

/** Positions start at 1, as in XPath. */
function substring(value: string, position: number, length: number): string {
  const start = Math.round(position) - 1;
  return sliceCharacters(value, start, start + Math.round(length));
}

function substringBefore(value: string, separator: string): string {
  const index = value.indexOf(separator);
  return index < 0 ? "" : value.slice(0, index);
}

function substringAfter(value: string, separator: string): string {
  const index = value.indexOf(separator);
  return index < 0 ? "" : value.slice(index + separator.length);
}

function translate(value: string, from: string, to: string): string {
  const originals = [...from];
  const replacements = [...to];
  const replace = (character: string) => {
    const index = originals.indexOf(character);
    return index < 0 ? character : (replacements[index] ?? "");
  };
  return [...value].map(replace).join("");
}

function randomHex(length: number): string {
  const digits = Array.from({ length: Math.min(length, 1000) }, () => newId()[0]);
  return digits.join("");
}

/** Each argument is a list, since a field of a group has a value in each row. */
export function apply(name: string, args: Scalar[][]): Scalar {
  // The first value of each of the first three arguments.
  const a = first(args[0]);
  const b = first(args[1]);
  const c = first(args[2]);
  const valuesFrom = (index: number) => args.slice(index).flat() as Scalar[];
  const allValues = () => valuesFrom(0);

  const numericFunction = OF_NUMBERS[name];
  if (numericFunction) return numericFunction(number(a), args.length > 1 ? number(b) : 0);

  switch (name) {
    // Logic
    case "true":
      return true;
    case "false":
      return false;
    case "boolean":
      return holds(a);
    case "not":
      return !holds(a);
    case "boolean-from-string":
      return ["true", "1"].includes(text(a));
    case "coalesce":
      return allValues().find((value) => text(value)) ?? "";

    // Choices
    case "selected":
      return isSelected(a, text(b));
    case "selected-at":
      return choices(a)[Math.floor(number(b))] ?? "";
    case "count-selected":
      return choices(a).length;
    case "checklist": {
      const checked = valuesFrom(2).filter((value) => number(value) > 0);
      return isWithin(checked.length, number(a), number(b));
    }
    case "weighted-checklist":
      return isWithin(weightedTotal(args.slice(2)), number(a), number(b));

    // Aggregates
    case "count":
      return allValues().length;
    case "count-non-empty":
      return allValues().filter((value) => text(value)).length;
    case "sum":
      return numbersIn(allValues()).reduce((total, value) => total + value, 0);
    case "min":
    case "max": {
      const numbers = numbersIn(allValues());
      return numbers.length ? Math[name](...numbers) : NaN;
    }
    case "distance":
    case "area":
      return measure(name, allValues().map(text));

    // Text
    case "contains":
      return text(a).includes(text(b));
    case "starts-with":
      return text(a).startsWith(text(b));
    case "ends-with":
      return text(a).endsWith(text(b));
    case "regex":
      return matches(text(a), text(b));
    case "concat":
      return allValues().map(text).join("");
    case "join":
      return valuesFrom(1).map(text).join(text(a));
    case "string-length":
      return [...text(a)].length;
    case "substr":
      return substr(text(a), number(b), args.length > 2 ? number(c) : Infinity);
    case "substring":
      return substring(text(a), number(b), args.length > 2 ? number(c) : Infinity);
    case "substring-before":
      return substringBefore(text(a), text(b));
    case "substring-after":
      return substringAfter(text(a), text(b));
    case "translate":
      return translate(text(a), text(b), text(c));
    case "normalize-space":
      return choices(text(a)).join(" ");
    case "upper-case":
      return text(a).toUpperCase();
    case "lower-case":
      return text(a).toLowerCase();
    case "uuid":
      return args.length ? randomHex(number(a)) : newId();

    // Dates
    case "date":
      return clock(a)?.toISOString().slice(0, 10) ?? "";
    case "date-time": {
      const iso = clock(a)?.toISOString() ?? "";
      return iso.replace(/(\.000)?Z/, "");
    }
    case "decimal-time": {
      const date = clock(a);
      return date ? decimalTime(date) : NaN;
    }
    case "format-date":
    case "format-date-time": {
      const date = clock(a);
      return date ? formatClock(date, text(b)) : "";
    }

    default:
      return text(a);
  }
}
