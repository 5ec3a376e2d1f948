// Reading and comparing the records that the console edits.

export function nameOf(
  list: { id?: string | null; name: string }[] | undefined,
  id: string | null | undefined,
): string {
  return list?.find((record) => record.id === id)?.name ?? "";
}

/** A copy with no nulls at any depth, so that the server's defaults apply. */
export function withoutNulls<T>(value: T): T {
  const json = JSON.stringify(value, (_, member: unknown) => member ?? undefined);
  return JSON.parse(json) as T;
}

/** The keys whose values differ, with `null` for those that are gone. */
export function difference(before: object, after: object): Record<string, unknown> {
  const oldValues = withoutNulls(before) as Record<string, unknown>;
  const newValues = withoutNulls(after) as Record<string, unknown>;
  const keys = Object.keys({ ...oldValues, ...newValues });
  const changed = keys.filter(
    (key) => JSON.stringify(oldValues[key]) !== JSON.stringify(newValues[key]),
  );
  return Object.fromEntries(changed.map((key) => [key, newValues[key] ?? null]));
}
