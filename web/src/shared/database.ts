// What the device keeps. A new version of an app may add stores, and never clears one.

import { type IDBPDatabase, openDB } from "idb";

let opened: Promise<IDBPDatabase> | undefined;

export function database(): Promise<IDBPDatabase> {
  const forget = () => (opened = undefined);
  opened ??= openDB("bitacora", 1, {
    upgrade(db) {
      db.createObjectStore("outbox", { keyPath: "seq", autoIncrement: true }).createIndex("owner", "owner");
      db.createObjectStore("drafts", { keyPath: "id" }).createIndex("owner", "owner");
      db.createObjectStore("kept");
    },
    terminated: forget,
  });
  opened.catch(forget);
  return opened;
}

/** The write is on disk when its transaction ends, so a flat battery does not lose it. */
export const DURABLE = { durability: "strict" } as const;

export async function kept<T>(key: string): Promise<T | undefined> {
  return (await database()).get("kept", key) as Promise<T | undefined>;
}

export async function keep(key: string, value: unknown): Promise<void> {
  await (await database()).put("kept", value, key);
}
