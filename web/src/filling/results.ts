// From an expression's result to an answer.
import type { FormField } from "./plan";
import {
  equalsInWords,
  isEmpty,
  localTime,
  type Scalar,
  toChoices,
  toDate,
  toNumber,
  toText,
} from "./scalar";

/** Collect stores a result that is this little over a whole number as that number. */
const STORED_MARGIN = 1e-9;

function storedNumber(value: number): number {
  // Adding zero turns -0 into 0.
  return Math.abs(value % 1) < STORED_MARGIN ? Math.trunc(value) + 0 : value;
}

function storedResult(result: Scalar): unknown {
  if (typeof result === "number" && Number.isFinite(result)) {
    return storedNumber(result);
  }
  if (result instanceof Date) {
    const clock = toDate(result)!.toISOString().slice(0, -1);
    return clock.endsWith("T00:00:00.000") ? toText(result) : clock + localTime(result).slice(-6);
  }
  return typeof result === "boolean" ? result : toText(result);
}

/** An answer of the field's class, or `null` if the result does not fit it. */
export function toAnswer({ class: kind, config }: FormField, result: Scalar): unknown {
  if (isEmpty(result)) {
    return null;
  }
  const iso = () => toDate(result)?.toISOString();
  const item = (key: string) => {
    if (config.list || config.dataset) {
      return key;
    }
    return config.items?.find((item) => String(item) === key);
  };

  switch (kind) {
    case "calc":
      return storedResult(result);
    case "number": {
      const number = config.integer ? Math.trunc(toNumber(result)) : toNumber(result);
      return Number.isFinite(number) ? storedNumber(number) : null;
    }
    case "boolean":
      return equalsInWords(result, true);
    case "date":
      return iso()?.slice(0, 10) ?? null;
    case "hour":
      return iso()?.slice(11, 16) ?? null;
    case "datetime":
      if (result instanceof Date) {
        return localTime(result);
      }
      return /^\d{4}-.*T/.test(toText(result)) ? result : (iso()?.slice(0, 19) ?? null);
    case "list":
      return item(toText(result)) ?? null;
    case "multi":
      return toChoices(result).flatMap((key) => item(key) ?? []);
    case "gps": {
      const [latitude, longitude, altitude, accuracy] = toChoices(result).map(Number);
      return Number.isFinite(latitude! + longitude!)
        ? { latitude, longitude, altitude, accuracy }
        : null;
    }
    case "string":
    case "dataset":
      return toText(result instanceof Date ? (storedResult(result) as string) : result);
    default:
      return null;
  }
}
