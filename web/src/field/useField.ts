// One collector's forms, drafts and outbox on this device, and their sync with the server.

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

/** Resolves after components are notified, so that the caller can navigate to a new draft. */
export async function rereadDrafts(): Promise<void> {
  await queries.refetchQueries({ queryKey: ["drafts"] });
  await new Promise<void>((resolve) => notifyManager.schedule(resolve));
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

  const versionsInUse = async () => {
    const unfinished = await draftsOf(user.id);
    const finished = outbox.items.get().flatMap((item) => item.note ?? []);
    return [...unfinished, ...finished].map((draft) => draft.versionId);
  };
  const fetchForms = async () => {
    const downloaded = await download(user.id, versionsInUse);
    queries.setQueryData(["library"], downloaded);
  };
  const sync = async () => {
    await outbox.drain();
    await fetchForms();
  };

  const fetchQuietly = useEffectEvent(() => {
    outbox
      .load()
      .then(fetchForms)
      .catch(() => undefined);
  });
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
