import { expect, test } from "vitest";
import { readTypedNumber, separateThousands } from "./typedNumbers";

test.each([
  ["2000", 2000],
  [" 007 ", 7],
  ["2,5", 2.5],
  ["-2.50", -2.5],
  ["−3", -3],
  ["-0", 0],
  [",5", 0.5],
  ["2.", 2],
  ["0,125", 0.125],
  ["1234,567", 1234.567],
  ["2,0000", 2],
  ["2 000", 2000],
  ["1,234,567", 1234567],
  ["1.234.567", 1234567],
  ["1,234.5", 1234.5],
  ["1.234,567", 1234.567],
  ["9007199254740991", 9007199254740991],
])("%s is %d", (typed, value) => {
  expect(readTypedNumber(typed)).toEqual({ kind: "number", value });
});

test.each([
  ["2,000", 2000, 2],
  ["2.000", 2000, 2],
  ["-12.125", -12125, -12.125],
])("%s may be %d or %d", (typed, asThousands, asDecimals) => {
  expect(readTypedNumber(typed)).toEqual({ kind: "ambiguous", asThousands, asDecimals });
});

test.each(["-", ".", "12 kg", "1e3", "0x10", "1,2,3", "1,234,56", "1.234.5", "2 5", "1/2", "--1"])(
  "%s is no number",
  (typed) => {
    expect(readTypedNumber(typed)).toEqual({ kind: "junk" });
  },
);

test.each(["9007199254740993", "0.12345678901234567891", "9".repeat(400)])(
  "a number that would be rounded is refused (%#)",
  (typed) => {
    expect(readTypedNumber(typed)).toEqual({ kind: "too_many_digits" });
  },
);

test("separated thousands are read back as the same number", () => {
  const shown = separateThousands("-1234567.891");
  expect(shown).toBe("-1\u202f234\u202f567.891");
  expect(readTypedNumber(shown)).toEqual({ kind: "number", value: -1234567.891 });
});
