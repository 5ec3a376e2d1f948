import { useEffect, useMemo } from "react";
import type { Credentials } from "./api";
import { Outbox } from "./outbox";

/** One person's outbox in one app. */
export function useOutbox<N>(
  personId: string,
  credentialsOf: (id: string) => Credentials,
  isAutomatic = true,
): Outbox<N> {
  const outbox = useMemo(
    () => new Outbox<N>(import.meta.env.BASE_URL + personId, credentialsOf(personId)),
    [personId, credentialsOf],
  );
  useEffect(() => outbox.start(isAutomatic), [outbox, isAutomatic]);
  return outbox;
}
