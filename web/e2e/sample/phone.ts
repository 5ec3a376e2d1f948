// All that a phone's browser keeps for an app, apart from its cookies and its copy of the app.

import { readFileSync, writeFileSync } from "node:fs";
import type { BrowserContext, Page } from "@playwright/test";

type Origin = Awaited<ReturnType<BrowserContext["storageState"]>>["origins"][number];

export interface Phone {
  recordedAt: string;
  /** `localStorage` and IndexedDB, as Playwright writes them. */
  storage: Omit<Origin, "origin">;
  sessionStorage: Record<string, string>;
}

export async function savePhone(page: Page, file: string): Promise<void> {
  const { origins } = await page.context().storageState({ indexedDB: true });
  const phone = {
    recordedAt: new Date().toISOString(),
    storage: { ...origins[0], origin: undefined },
    sessionStorage: await page.evaluate(() => ({ ...sessionStorage })),
  };
  writeFileSync(file, `${JSON.stringify(phone)}\n`);
}

export function readPhone(file: string): Phone {
  return JSON.parse(readFileSync(file, "utf8"));
}
