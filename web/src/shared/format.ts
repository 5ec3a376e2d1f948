// Money and dates in the reader's language, with the branch's conventions and time zone.

import { language } from "./i18n";

/** The app sets this when it knows its branch. */
export const place: { currency: string; timezone?: string } = { currency: "XXX" };

export function settle(currency: string, timezone?: string): void {
  place.currency = currency;
  place.timezone = timezone;
}

/** A currency code starts with its country's code, except for the euro and the `X` codes. */
function locale(): string {
  if (/^(X|EU)/.test(place.currency)) return language.get();
  const country = place.currency.slice(0, 2);
  return `${language.get()}-${country}`;
}

/** Follows ISO 4217, as the server does. `Intl` differs for the Colombian peso and others. */
export function minorDigits(currency = place.currency): number {
  if (/BIF|CLP|DJF|GNF|ISK|JPY|KMF|KRW|PYG|RWF|UGX|VND|VUV|XAF|XOF|XPF/.test(currency)) return 0;
  return /BHD|IQD|JOD|KWD|LYD|OMR|TND/.test(currency) ? 3 : 2;
}

export function money(cents: number, currency = place.currency): string {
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

export function number(value: number): string {
  return value.toLocaleString(locale(), { maximumFractionDigits: 6 });
}

export function moment(at: string | number, timeStyle: "short" | "medium" = "short"): string {
  return new Date(at).toLocaleString(locale(), { dateStyle: "medium", timeStyle, timeZone: place.timezone });
}

export function clock(at: string | number): string {
  return new Date(at).toLocaleTimeString(locale(), { timeStyle: "short", timeZone: place.timezone });
}

/** For a date that has no time, and so no zone. */
export function day(date: string, options: Intl.DateTimeFormatOptions = { dateStyle: "medium" }): string {
  return new Date(date).toLocaleDateString(locale(), { ...options, timeZone: "UTC" });
}

export function addDays(date: string, days: number): string {
  return new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, 10);
}

export function minutes(seconds: number): string {
  const wholeMinutes = Math.max(0, Math.floor(seconds / 60));
  return wholeMinutes.toLocaleString(locale(), { style: "unit", unit: "minute" });
}

export function countdown(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** A comma is a decimal point too. Blank is `null`, and anything else that is not one plain number is `NaN`. */
export function readDecimal(text: string): number | null {
  if (!text.trim()) return null;
  const isNumber = /^\s*[-+]?(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text);
  return isNumber ? Number(text.replace(",", ".")) : NaN;
}

export function foldCaseAndAccents(text: string): string {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

/** Joins the parts that are not blank, as in `Ana · No ice`. */
export function joinDetails(parts: (string | null | undefined)[]): string {
  return parts.filter(Boolean).join(" · ");
}

/** Compares numbers by value, so that `M-2` sorts before `M-10`. */
export function compareNaturally(a: string, b: string): number {
  return a.localeCompare(b, undefined, { numeric: true });
}

/** Whether the texts contain every word of a search, ignoring case and accents. */
export function matches(search: string, ...texts: (string | null | undefined)[]): boolean {
  if (!search) return true;
  const text = foldCaseAndAccents(texts.join(" "));
  const words = foldCaseAndAccents(search).split(/\s+/);
  return words.every((word) => text.includes(word));
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
