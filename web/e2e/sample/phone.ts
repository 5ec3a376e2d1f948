// All that a phone's browser keeps for an app, apart from its cookies and its copy of the app.

import { readFileSync, writeFileSync } from "node:fs";
import type { BrowserContext, Page } from "@playwright/test";

type Origin = Awaited<ReturnType<BrowserContext["storageState"]>>["origins"][number];

export interface Phone {
  recordedAt: string;
  /** `localStorage` and IndexedDB, as Playwright writes them. */
  storage: Omit<Origin, "origin">;
  sessionStorage: Record<string, string>;
  /** The Blobs of the `kept` store, which Playwright does not write. */
  files?: KeptFile[];
}

interface KeptFile {
  key: string;
  type: string;
  bytes: number[];
}

/** Runs in the page. It writes these files, and returns all that are there. */
async function exchangeFiles(written: KeptFile[]): Promise<KeptFile[]> {
  const resultOf = (request) =>
    new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
  const db = await resultOf(indexedDB.open("bitacora"));
  const store = db.transaction("kept", "readwrite").objectStore("kept");
  for (const { key, type, bytes } of written) {
    store.put(new Blob([new Uint8Array(bytes)], { type }), key);
  }
  const keys = await resultOf(store.getAllKeys());
  const values = await resultOf(store.getAll());
  db.close();

  const files = [];
  for (const [index, value] of values.entries()) {
    if (value instanceof Blob) {
      const bytes = new Uint8Array(await value.arrayBuffer());
      files.push({ key: keys[index], type: value.type, bytes: [...bytes] });
    }
  }
  return files;
}

export async function restoreFiles(page: Page, { files = [] }: Phone): Promise<void> {
  if (files.length > 0) {
    await page.evaluate(exchangeFiles, files);
  }
}

export async function savePhone(page: Page, file: string): Promise<void> {
  const { origins } = await page.context().storageState({ indexedDB: true });
  const phone = {
    recordedAt: new Date().toISOString(),
    storage: { ...origins[0], origin: undefined },
    sessionStorage: await page.evaluate(() => ({ ...sessionStorage })),
    files: await page.evaluate(exchangeFiles, []),
  };
  writeFileSync(file, `${JSON.stringify(phone)}\n`);
}

export function readPhone(file: string): Phone {
  return JSON.parse(readFileSync(file, "utf8"));
}
