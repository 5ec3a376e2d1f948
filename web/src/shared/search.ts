export function foldCaseAndAccents(text: string): string {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

/** Whether the texts contain every word of a search, ignoring case and accents. */
export function matchesSearch(search: string, ...texts: (string | null | undefined)[]): boolean {
  if (!search) {
    return true;
  }
  const text = foldCaseAndAccents(texts.join(" "));
  const words = foldCaseAndAccents(search).split(/\s+/);
  return words.every((word) => text.includes(word));
}
