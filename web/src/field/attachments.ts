// The photos and files of a device's entries. Each stays until the server has all of it.

import { type Announcement, announcementsIn } from "../filling/files";
import type { Answers } from "../filling/sheet";
import { api } from "../shared/api";
import { database, DURABLE, keysStartingWith, readCache } from "../shared/database";
import type { OutboxItem } from "../shared/outbox";
import { isComplete, type Upload } from "../shared/uploads";

/** A draft, or the note of a finished entry. */
interface Entry {
  id: string;
  answers: Answers;
}

const PREFIX = "attachment ";

const keyOf = (entryId: string, sha256: string) => `${PREFIX}${entryId} ${sha256}`;

export async function keepAttachment(entryId: string, sha256: string, file: Blob): Promise<void> {
  const db = await database();
  const transaction = db.transaction("kept", "readwrite", DURABLE);
  await Promise.all([transaction.store.put(file, keyOf(entryId, sha256)), transaction.done]);
}

export function readAttachment(entryId: string, sha256: string): Promise<Blob | undefined> {
  return readCache<Blob>(keyOf(entryId, sha256));
}

export function uploadOf(id: string, { sha256, bytes }: Announcement): Upload {
  const { url } = api.post("/forms/entries/{id}/uploads/{sha256}", { id, sha256 });
  return { url, fileKey: keyOf(id, sha256), bytes };
}

/** A picture stays for "See answers". So does a hidden question's file, which an edit may show again. */
function keysNeededBy({ note, state, uploads = [] }: OutboxItem<Partial<Entry>>): string[] {
  const arrived = state === "sent" ? uploads.filter(isComplete).map(({ fileKey }) => fileKey) : [];
  return announcementsIn(note?.answers).flatMap(({ sha256, media_type }) => {
    const key = keyOf(note!.id!, sha256);
    return media_type.startsWith("image/") || !arrived.includes(key) ? [key] : [];
  });
}

/** Of every user of this device. It is one transaction, so an entry that is being finished is seen. */
export async function deleteUnneededAttachments(): Promise<void> {
  const db = await database();
  const transaction = db.transaction(["kept", "drafts", "outbox"], "readwrite");
  const kept = transaction.objectStore("kept");
  const keys = (await kept.getAllKeys(keysStartingWith(PREFIX))) as string[];
  const draftIds = (await transaction.objectStore("drafts").getAllKeys()) as string[];
  const items = (await transaction.objectStore("outbox").getAll()) as OutboxItem<Entry>[];

  const needed = new Set(items.flatMap(keysNeededBy));
  // A file is stored before the answer that names it, so a draft keeps all of its files.
  const isOfDraft = (key: string) => draftIds.some((id) => key.startsWith(keyOf(id, "")));
  const unneeded = keys.filter((key) => !needed.has(key) && !isOfDraft(key));
  await Promise.all([...unneeded.map((key) => kept.delete(key)), transaction.done]);
}
