// One collector's forms, drafts and outbox on this device, and their sync with the server.

import { notifyManager, useQuery } from "@tanstack/react-query";
import { useEffect, useEffectEvent } from "react";
import type { Outbox, OutboxItem } from "../shared/outbox";
import { type Query, queryClient } from "../shared/queries";
import { type Me, staffCredentials } from "../shared/session";
import { Setting, useStore } from "../shared/store";
import { useOutbox } from "../shared/useOutbox";
import { deleteUnneededAttachments } from "./attachments";
import { type Draft, draftsOf } from "./drafts";
import { type Library, loadLibrary, syncLibrary } from "./library";
import { syncMedia } from "./media";

export const autoSend = new Setting("sends-by-itself", false);

export interface CollectorData {
  user: Me;
  library: Library;
  drafts: Draft[];
  items: OutboxItem<Draft>[];
  outbox: Outbox<Draft>;
  sync: () => Promise<void>;
}

/** Resolves after components are notified, so that the caller can navigate to a new draft. */
export async function reloadDrafts(): Promise<void> {
  await queryClient.refetchQueries({ queryKey: ["drafts"] });
  await new Promise<void>((resolve) => notifyManager.schedule(resolve));
}

export function useCollectorData(user: Me): Query<CollectorData> {
  const outbox = useOutbox<Draft>(user.id, staffCredentials, useStore(autoSend));
  const items = useStore(outbox.items);
  const library = useQuery({
    queryKey: ["library"],
    queryFn: () => loadLibrary(user.id),
    staleTime: "static",
    structuralSharing: false,
  });
  const drafts = useQuery({
    queryKey: ["drafts"],
    queryFn: () => draftsOf(user.id),
    structuralSharing: false,
  });

  const versionsInUse = async () => {
    const unfinished = await draftsOf(user.id);
    const finished = outbox.items.get().flatMap((item) => item.note ?? []);
    return [...unfinished, ...finished].map((draft) => draft.versionId);
  };
  const fetchForms = async () => {
    const downloaded = await syncLibrary(user.id, versionsInUse);
    queryClient.setQueryData(["library"], downloaded);
    await syncMedia(user.id, downloaded);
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

  const unsentCount = items.filter((item) => item.state !== "sent").length;
  const draftCount = drafts.data?.length;
  useEffect(() => {
    // What a failure leaves behind goes the next time.
    deleteUnneededAttachments().catch(() => undefined);
  }, [items.length, unsentCount, draftCount]);

  const data = library.data &&
    drafts.data && { user, library: library.data, drafts: drafts.data, items, outbox, sync };
  return { data, error: library.error ?? drafts.error, refetch: () => location.reload() };
}
