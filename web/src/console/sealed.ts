// Personal data that the server has not opened for this reader.

import type { Schema } from "../shared/api";
import { t } from "./auditTexts";

/** Base64 of a 12-byte nonce, the encrypted text and a 16-byte tag. */
const CIPHERTEXT = /^[A-Za-z0-9+/]{38,}={0,2}$/;

const isCiphertext = (value: unknown) => typeof value === "string" && CIPHERTEXT.test(value);

function isSealed(value: unknown): boolean {
  if (typeof value !== "object" || value === null) {
    return false;
  }
  const hasBothFields = "subject" in value && "sealed" in value;
  return hasBothFields && Object.keys(value).length === 2 && isCiphertext(value.sealed);
}

const label = () => `[${t("sealed")}]`;

/** A copy with a label in place of each `{subject, sealed}`, at any depth. */
export function labelSealed(value: unknown): unknown {
  if (isSealed(value)) {
    return label();
  }
  if (Array.isArray(value)) {
    return value.map(labelSealed);
  }
  if (typeof value === "object" && value !== null) {
    const entries = Object.entries(value).map(([key, member]) => [key, labelSealed(member)]);
    return Object.fromEntries(entries);
  }
  return value;
}

/** When one sealed value replaces another, a replay lists the two ciphertexts as `name.sealed`. */
export function labelSealedChange(change: Schema["Change"]): Schema["Change"] {
  const { path, before, after } = change;
  if (!path.endsWith(".sealed") || ![before, after].some(isCiphertext)) {
    return change;
  }
  return {
    path: path.replace(/\.sealed$/, ""),
    before: isCiphertext(before) ? label() : before,
    after: isCiphertext(after) ? label() : after,
  };
}
