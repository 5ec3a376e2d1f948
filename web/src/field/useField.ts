// All that one collector has on the device, and syncing it.

import { notifyManager, useQuery } from "@tanstack/react-query";
import { useEffect, useEffectEvent } from "react";
import type { Item, Outbox } from "../shared/outbox";
import { useOutbox } from "../shared/Phone";
import { queries, type Query } from "../shared/queries";
import { type Me, staff } from "../shared/session";
import { Setting, useStore } from "../shared/store";
import { type Draft, draftsOf } from "./drafts";
import { download, type Library, stored } from "./library";

export const sendsByItself = new Setting("sends-by-itself", false);

export interface Field {
  user: Me;
  library: Library;
  drafts: Draft[];
  items: Item<Draft>[];
  outbox: Outbox<Draft>;
  sync: () => Promise<void>;
}

/** Returns once the screens have been told, so that a new draft can be opened. */
export async function rereadDrafts(): Promise<void> {
  await queries.refetchQueries({ queryKey: ["drafts"] });
  await new Promise<void>((told) => notifyManager.schedule(told));
}

export function useField(user: Me): Query<Field> {
  const outbox = useOutbox<Draft>(user.id, staff, useStore(sendsByItself));
  const items = useStore(outbox.items);
  const library = useQuery({
    queryKey: ["library"],
    queryFn: () => stored(user.id),
    staleTime: "static",
    structuralSharing: false,
  });
  const drafts = useQuery({ queryKey: ["drafts"], queryFn: () => draftsOf(user.id), structuralSharing: false });
  const inUse = async () =>
    [...(await draftsOf(user.id)), ...outbox.items.get().flatMap((it) => it.note ?? [])].map((it) => it.versionId);
  const fetchForms = async () => void queries.setQueryData(["library"], await download(user.id, inUse));
  const sync = () => outbox.drain().then(fetchForms);

  const fetchQuietly = useEffectEvent(
    () =>
      void outbox
        .load()
        .then(fetchForms)
        .catch(() => undefined),
  );
  useEffect(() => {
    const listening = new AbortController();
    addEventListener("online", () => fetchQuietly(), listening);
    fetchQuietly();
    void navigator.storage?.persist?.();
    return () => listening.abort();
  }, []);

  const data = library.data && drafts.data && { user, library: library.data, drafts: drafts.data, items, outbox, sync };
  return { data, error: library.error ?? drafts.error, refetch: () => location.reload() };
}
