// Reading a number as a collector types it. A comma and a point may each begin the decimals or
// separate thousands, whatever the device's language is.

export type Reading =
  | { kind: "blank" | "junk" | "too_many_digits" }
  | { kind: "number"; value: number }
  | { kind: "ambiguous"; asThousands: number; asDecimals: number };

const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;
const PLAIN = /^(?<whole>\d*)(?:[.,](?<decimals>\d*))?$/;
/** One separator throughout, and another mark for the decimals. */
const GROUPED =
  /^(?<whole>[1-9]\d{0,2}(?<separator>[.,\s])\d{3}(?:\k<separator>\d{3})*)(?:(?!\k<separator>)[.,](?<decimals>\d*))?$/;

/** Whether a 64-bit number gives these digits back. */
function isExact(digits: string, value: number): boolean {
  const significant = (text: string) => text.replace(/\D/g, "").replace(/^0+|0+$/g, "");
  const [mantissa = ""] = value.toExponential().split("e");
  return significant(digits) === significant(mantissa);
}

export function readTypedNumber(typed: string): Reading {
  const text = typed.trim();
  if (!text) {
    return { kind: "blank" };
  }
  const sign = /^[-−]/.test(text) ? -1 : 1;
  const unsigned = text.replace(/^[-−+]/, "");
  if (AMBIGUOUS.test(unsigned)) {
    const asThousands = sign * Number(unsigned.replace(/[.,]/, ""));
    const asDecimals = sign * Number(unsigned.replace(",", "."));
    return { kind: "ambiguous", asThousands, asDecimals };
  }

  const match = PLAIN.exec(unsigned) ?? GROUPED.exec(unsigned);
  const { whole = "", decimals = "" } = match?.groups ?? {};
  if (!whole && !decimals) {
    return { kind: "junk" };
  }
  const digits = `${whole.replace(/\D/g, "")}.${decimals}`;
  const value = Number(digits);
  if (!isExact(digits, value)) {
    return { kind: "too_many_digits" };
  }
  // Adding zero turns -0 into 0.
  return { kind: "number", value: sign * value + 0 };
}

/** With narrow spaces, which nobody takes for a decimal mark. Other text is left as it is. */
export function separateThousands(text: string): string {
  const separate = (whole: string) => whole.replace(/\B(?=(\d{3})+$)/g, "\u202f");
  return text.replace(/^-?\d+(?=([.,]\d*)?$)/, separate);
}
