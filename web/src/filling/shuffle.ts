// The order of randomized choices, which for one seed is the same as in ODK Collect.
import { sha256 } from "@noble/hashes/sha2.js";
import { type Scalar, toNumber, toText } from "./scalar";

const MODULUS = 2_147_483_647;
const MULTIPLIER = 16_807;

/** A seed that is no number counts as the first eight bytes of its hash. */
function toSeed(value: Scalar): number {
  const number = toNumber(value);
  if (!Number.isNaN(number)) {
    return Math.trunc(number);
  }
  const text = toText(value);
  return text
    ? Number(new DataView(sha256(new TextEncoder().encode(text)).buffer).getBigInt64(0))
    : 0;
}

/** The inside-out Fisher–Yates shuffle, with the Park–Miller generator, as the ODK XForms specification has them. */
export function shuffle<T>(items: T[], seed: Scalar): T[] {
  let state = toSeed(seed) % MODULUS;
  if (state <= 0) {
    state += MODULUS - 1;
  }
  const shuffled: T[] = [];
  for (const [index, item] of items.entries()) {
    state = (state * MULTIPLIER) % MODULUS;
    const other = Math.floor(((state - 1) / (MODULUS - 1)) * (index + 1));
    shuffled[index] = shuffled[other]!;
    shuffled[other] = item;
  }
  return shuffled;
}
