// The device's IndexedDB. It holds unsent work, so a new version may add stores but never clear
// one.

import { type IDBPDatabase, openDB } from "idb";

let opened: Promise<IDBPDatabase> | undefined;

export function database(): Promise<IDBPDatabase> {
  const forget = () => {
    opened = undefined;
  };
  opened ??= openDB("bitacora", 1, {
    upgrade(db) {
      const outbox = db.createObjectStore("outbox", { keyPath: "seq", autoIncrement: true });
      outbox.createIndex("owner", "owner");
      const drafts = db.createObjectStore("drafts", { keyPath: "id" });
      drafts.createIndex("owner", "owner");
      db.createObjectStore("kept");
    },
    terminated: forget,
  });
  opened.catch(forget);
  return opened;
}

/** The write is on disk when its transaction ends, so a flat battery does not lose it. */
export const DURABLE = { durability: "strict" } as const;

export async function readCache<T>(key: string): Promise<T | undefined> {
  const db = await database();
  return db.get("kept", key) as Promise<T | undefined>;
}

export async function writeCache(key: string, value: unknown): Promise<void> {
  const db = await database();
  await db.put("kept", value, key);
}

export function keysStartingWith(prefix: string): IDBKeyRange {
  return IDBKeyRange.bound(prefix, `${prefix}\uffff`);
}
