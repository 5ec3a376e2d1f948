// The operators and functions that need nothing but their arguments.

import { newId } from "../shared/ids";
import { base64Decode, digest, extractSigned } from "./encodings";
import { area, crossesItself, distance, isInside, parsePoints } from "./geo";
import { isEmpty, type Scalar, toBoolean, toChoices, toNumber, toText } from "./scalar";

type Test = (a: Scalar, b: Scalar) => boolean;

export const first = (values: Scalar[] | undefined): Scalar => values?.[0] ?? "";

const COMPARISONS: Record<string, (a: Scalar, b: Scalar, equals: Test) => boolean> = {
  "=": (a, b, equals) => equals(a, b),
  "!=": (a, b, equals) => !equals(a, b),
  "<": (a, b) => toNumber(a) < toNumber(b),
  "<=": (a, b) => toNumber(a) <= toNumber(b),
  ">": (a, b) => toNumber(a) > toNumber(b),
  ">=": (a, b) => toNumber(a) >= toNumber(b),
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
export function applyOperator(sign: string, left: Scalar[], right: Scalar[], equals: Test): Scalar {
  const compare = COMPARISONS[sign];
  if (compare) {
    const lefts = left.length ? left : [""];
    const rights = right.length ? right : [""];
    return lefts.some((a) => rights.some((b) => compare(a, b, equals)));
  }
  return ARITHMETIC[sign]!(toNumber(first(left)), toNumber(first(right)));
}

/** Moves the decimal point as text, because 1.005 × 100 is a little under 100.5. */
function shiftDecimalPoint(value: number, places: number): number {
  const [digits, exponent] = value.toExponential().split("e");
  return Number.isFinite(value) ? Number(`${digits}e${Number(exponent) + places}`) : value;
}

/** Rounds half up. */
function round(value: number, decimals: number): number {
  const places = Math.trunc(decimals) || 0;
  const rounded = Math.floor(shiftDecimalPoint(value, places) + 0.5);
  return shiftDecimalPoint(rounded, -places);
}

const NUMERIC_FUNCTIONS: Record<string, (x: number, y: number) => number> = {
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
};

const patterns = new Map<string, RegExp | undefined>();

/**
 * The whole text must match. A pattern that this browser cannot compile passes; the server checks
 * it.
 */
function matches(value: string, pattern: string): boolean {
  const [, flags = "", rest = pattern] = /^\(\?([ims]+)\)(.*)$/s.exec(pattern) ?? [];
  const compile = (mode: string) => {
    try {
      return new RegExp(`^(?:${rest})$`, flags + mode);
    } catch {
      return undefined;
    }
  };
  if (!patterns.has(pattern)) {
    patterns.set(pattern, compile("u") ?? compile(""));
  }
  return patterns.get(pattern)?.test(value) ?? true;
}

function numbersIn(values: Scalar[]): number[] {
  return values.map(toNumber).filter((value) => !Number.isNaN(value));
}

/** A negative limit means that there is none. */
function isWithin(count: number, min: number, max: number): boolean {
  const reachesMin = min < 0 || count >= min;
  const staysUnderMax = max < 0 || count <= max;
  return reachesMin && staysUnderMax;
}

/** A number counts if it is above zero, and anything else if it is answered. */
function isChecked(answer: Scalar): boolean {
  const number = toNumber(answer);
  return Number.isNaN(number) ? toBoolean(answer) : number > 0;
}

/** An index as Collect takes it: without its fraction, and 0 if it is no number. */
const whole = (index: Scalar): number => Math.trunc(toNumber(index)) || 0;

const pointsIn = (values: Scalar[] = []) => parsePoints(values.map(toText).join(";"));

/** `pairs` alternates answers and their weights. */
function weightedTotal(pairs: Scalar[][]): number {
  let total = 0;
  for (let index = 0; index < pairs.length; index += 2) {
    const answers = pairs[index]!;
    const weights = pairs[index + 1] ?? [];
    for (const [row, weight] of weights.entries()) {
      if (isChecked(answers[row] ?? "")) {
        total += toNumber(weight);
      }
    }
  }
  return total;
}

function isSelected(answer: Scalar, choice: string): boolean {
  if (Array.isArray(answer)) {
    return answer.includes(choice.trim());
  }
  return ` ${toText(answer)} `.includes(` ${choice.trim()} `);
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
export function applyFunction(name: string, args: Scalar[][]): Scalar {
  // The first value of each of the first three arguments.
  const a = first(args[0]);
  const b = first(args[1]);
  const c = first(args[2]);
  const valuesFrom = (index: number) => args.slice(index).flat() as Scalar[];
  const allValues = () => valuesFrom(0);

  const numericFunction = NUMERIC_FUNCTIONS[name];
  if (numericFunction) {
    return numericFunction(toNumber(a), args.length > 1 ? toNumber(b) : 0);
  }

  switch (name) {
    // Logic
    case "true":
      return true;
    case "false":
      return false;
    case "boolean":
      return toBoolean(a);
    case "not":
      return !toBoolean(a);
    case "boolean-from-string":
      return ["true", "1"].includes(toText(a).toLowerCase());
    case "depend":
      return a;
    case "coalesce":
      return allValues().find((value) => !isEmpty(value)) ?? first(args.at(-1));

    // Choices
    case "selected":
    case "is-selected":
      return isSelected(a, toText(b));
    case "selected-at":
      return toChoices(a)[whole(b)] ?? "";
    case "count-selected":
      return toChoices(a).length;
    case "checklist": {
      const checked = valuesFrom(2).filter(isChecked);
      return isWithin(checked.length, toNumber(a), toNumber(b));
    }
    case "weighted-checklist":
      return isWithin(weightedTotal(args.slice(2)), toNumber(a), toNumber(b));

    // Aggregates
    case "count":
      return allValues().length;
    case "count-non-empty":
      return allValues().filter((value) => !isEmpty(value)).length;
    case "sum":
      return numbersIn(allValues()).reduce((total, value) => total + value, 0);
    case "min":
    case "max": {
      const numbers = numbersIn(allValues());
      return numbers.length ? Math[name](...numbers) : NaN;
    }

    // Places
    case "distance":
    case "area":
    case "enclosed-area": {
      const points = pointsIn(allValues());
      const measure = name === "distance" ? distance : area;
      return points ? measure(points) : NaN;
    }
    case "intersects":
      return crossesItself(pointsIn(args[0]) ?? []);
    case "geofence": {
      const point = pointsIn(args[0])?.[0];
      return !!point && isInside(point, pointsIn(args[1]) ?? []);
    }

    // Text
    case "contains":
      return toText(a).includes(toText(b));
    case "starts-with":
      return toText(a).startsWith(toText(b));
    case "ends-with":
      return toText(a).endsWith(toText(b));
    case "regex":
      return matches(toText(a), toText(b));
    case "concat":
      return allValues().map(toText).join("");
    case "join":
      return valuesFrom(1).map(toText).join(toText(a));
    case "string-length":
      return [...toText(a)].length;
    case "substr":
      return substr(toText(a), whole(b), args.length > 2 ? whole(c) : Infinity);
    case "substring":
      return substring(toText(a), toNumber(b), args.length > 2 ? toNumber(c) : Infinity);
    case "substring-before":
      return substringBefore(toText(a), toText(b));
    case "substring-after":
      return substringAfter(toText(a), toText(b));
    case "translate":
      return translate(toText(a), toText(b), toText(c));
    case "normalize-space":
      return toChoices(toText(a)).join(" ");
    case "upper-case":
      return toText(a).toUpperCase();
    case "lower-case":
      return toText(a).toLowerCase();
    case "uuid":
      return args.length ? randomHex(toNumber(a)) : newId();

    case "digest":
      return digest(toText(a), toText(b), args.length > 2 ? toText(c) : "base64");
    case "base64-decode":
      return base64Decode(toText(a));
    case "extract-signed":
      return extractSigned(toText(a), toText(b));
    case "property":
      return "";
    default:
      return toText(a);
  }
}
