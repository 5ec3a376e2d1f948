// `digest()`, `base64-decode()` and `extract-signed()`. Each gives empty text for input that it cannot use.
import { ed25519 } from "@noble/curves/ed25519.js";
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";

const SIGNATURE_BYTES = 64;
const HASHES = new Map<string, (bytes: Uint8Array) => Uint8Array>([
  ["MD5", md5],
  ["SHA1", sha1],
  ["SHA256", sha256],
  ["SHA384", sha384],
  ["SHA512", sha512],
]);

const fromBase64 = (text: string) =>
  Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

/** The server cannot store a NUL, so it is replaced like a byte that is not UTF-8. */
const textOf = (bytes: Uint8Array) => new TextDecoder().decode(bytes).replaceAll("\0", "\ufffd");

export function digest(text: string, algorithm: string, encoding: string): string {
  const hash = HASHES.get(algorithm.toUpperCase().replace("-", ""))?.(
    new TextEncoder().encode(text),
  );
  if (!hash) {
    return "";
  }
  if (encoding.toLowerCase() === "hex") {
    return bytesToHex(hash);
  }
  return encoding.toLowerCase() === "base64" ? btoa(String.fromCharCode(...hash)) : "";
}

export function base64Decode(text: string): string {
  try {
    return textOf(fromBase64(text));
  } catch {
    return "";
  }
}

/** The contents are an Ed25519 signature, and then the text that it signs. */
export function extractSigned(contents: string, publicKey: string): string {
  try {
    const bytes = fromBase64(contents);
    const message = bytes.slice(SIGNATURE_BYTES);
    const isSigned = ed25519.verify(
      bytes.slice(0, SIGNATURE_BYTES),
      message,
      fromBase64(publicKey),
    );
    return isSigned ? textOf(message) : "";
  } catch {
    return "";
  }
}
