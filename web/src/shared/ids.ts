/**
 * A UUID v4. `crypto.randomUUID` is missing over plain HTTP, which a restaurant's network may use.
 */
export function newId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(36));
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, (placeholder, index: number) => {
    const byte = bytes[index]!;
    const isVariantDigit = placeholder === "y";
    const digit = isVariantDigit ? (byte & 0b0011) | 0b1000 : byte & 0b1111;
    return digit.toString(16);
  });
}
