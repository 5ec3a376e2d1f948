// Money and dates in the reader's language, with the branch's conventions and time zone.

import { language } from "./i18n";

/** The app sets this when it knows its branch. */
export const region: { currency: string; timezone?: string } = { currency: "XXX" };

export function setRegion(currency: string, timezone?: string): void {
  region.currency = currency;
  region.timezone = timezone;
}

/** A currency code starts with its country's code, except for the euro and the `X` codes. */
function locale(): string {
  if (/^(X|EU)/.test(region.currency)) {
    return language.get();
  }
  const country = region.currency.slice(0, 2);
  return `${language.get()}-${country}`;
}

/** Follows ISO 4217, as the server does. `Intl` differs for the Colombian peso and others. */
export function minorDigits(currency = region.currency): number {
  if (/BIF|CLP|DJF|GNF|ISK|JPY|KMF|KRW|PYG|RWF|UGX|VND|VUV|XAF|XOF|XPF/.test(currency)) {
    return 0;
  }
  return /BHD|IQD|JOD|KWD|LYD|OMR|TND/.test(currency) ? 3 : 2;
}

export function formatMoney(cents: number, currency = region.currency): string {
  const digits = minorDigits(currency);
  const amount = cents / 10 ** digits;
  return amount.toLocaleString(locale(), {
    style: "currency",
    currency,
    currencyDisplay: "narrowSymbol",
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

export function formatNumber(value: number): string {
  return value.toLocaleString(locale(), { maximumSignificantDigits: 15 });
}

export function formatDateTime(
  at: string | number,
  timeStyle: "short" | "medium" = "short",
  timeZone = region.timezone,
): string {
  return new Date(at).toLocaleString(locale(), {
    dateStyle: "medium",
    timeStyle,
    timeZone,
  });
}

export function formatTime(at: string | number): string {
  return new Date(at).toLocaleTimeString(locale(), {
    timeStyle: "short",
    timeZone: region.timezone,
  });
}

/** For a date that has no time, and so no zone. */
export function formatDate(
  date: string,
  options: Intl.DateTimeFormatOptions = { dateStyle: "medium" },
): string {
  return new Date(date).toLocaleDateString(locale(), { ...options, timeZone: "UTC" });
}

export function addDays(date: string, days: number): string {
  return new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, 10);
}

export function formatMinutes(seconds: number): string {
  const wholeMinutes = Math.max(0, Math.floor(seconds / 60));
  return wholeMinutes.toLocaleString(locale(), { style: "unit", unit: "minute" });
}

export function formatCountdown(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/**
 * A comma is a decimal point too. Blank is `null`, and anything else that is not one plain number
 * is `NaN`.
 */
export function parseDecimal(text: string): number | null {
  if (!text.trim()) {
    return null;
  }
  const isNumber = /^\s*[-+]?(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text);
  return isNumber ? Number(text.replace(",", ".")) : NaN;
}

/** Joins the parts that are not blank, as in `Ana · No ice`. */
export function joinDetails(parts: (string | null | undefined)[]): string {
  return parts.filter(Boolean).join(" · ");
}

/** Compares numbers by value, so that `M-2` sorts before `M-10`. */
export function compareNaturally(a: string, b: string): number {
  return a.localeCompare(b, undefined, { numeric: true });
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
