// Money and dates in the reader's language, with the customs and the clock of the branch.

import { language } from "./i18n";

/** The app sets this when it knows its branch. */
export const place: { currency: string; timezone?: string } = { currency: "XXX" };

export function settle(currency: string, timezone?: string): void {
  Object.assign(place, { currency, timezone });
}

/** A currency's code starts with its country's. */
function locale(): string {
  return /^(X|EU)/.test(place.currency) ? language.get() : `${language.get()}-${place.currency.slice(0, 2)}`;
}

/** By ISO 4217, as the server counts. `Intl` goes by custom, which differs for the Colombian peso and others. */
export function minorDigits(currency = place.currency): number {
  if (/BIF|CLP|DJF|GNF|ISK|JPY|KMF|KRW|PYG|RWF|UGX|VND|VUV|XAF|XOF|XPF/.test(currency)) return 0;
  return /BHD|IQD|JOD|KWD|LYD|OMR|TND/.test(currency) ? 3 : 2;
}

export function money(cents: number, currency = place.currency): string {
  const digits = minorDigits(currency);
  const style = { style: "currency", currency, currencyDisplay: "narrowSymbol" } as const;
  return (cents / 10 ** digits).toLocaleString(locale(), {
    ...style,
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
  return Math.max(0, Math.floor(seconds / 60)).toLocaleString(locale(), { style: "unit", unit: "minute" });
}

export function countdown(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** A comma is a decimal point too. Blank is `null`, and anything else that is not one plain number is `NaN`. */
export function readDecimal(text: string): number | null {
  if (!text.trim()) return null;
  return /^\s*[-+]?(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text) ? Number(text.replace(",", ".")) : NaN;
}

/** Whether a text has every word of a search, whatever the case and the accents. */
export function matches(search: string, ...texts: (string | null | undefined)[]): boolean {
  const plain = (text: string) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const text = search && plain(texts.join(" "));
  return plain(search)
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
