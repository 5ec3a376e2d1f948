// Phones that were left with unsent work under a release are switched on under this one, and lose none of it.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { button, dialog, expect, go, logIn, press, sees, test as base } from "./harness";
import { readPhone, restoreFiles } from "./sample/phone";
import { SampleStack } from "./sample/stack";

const SAMPLES = join(import.meta.dirname, "../../app/tests/samples");
const A_DAY_MS = 86_400_000;

interface Line {
  product_name: string;
  qty: number;
}
interface Entry {
  id: string;
  answers: { owner?: string };
}

const summary = (lines: Line[]) => lines.map((line) => `${line.qty} × ${line.product_name}`);

async function roundsAt(stack: SampleStack, code: string): Promise<string[][]> {
  const table = await stack.table(code);
  const party = await table.party();
  return party?.rounds.map((round: { items: Line[] }) => summary(round.items)) ?? [];
}

async function entriesAbout(stack: SampleStack, owner: string): Promise<Entry[]> {
  const { entries } = await stack.call("GET", "/forms/entries");
  return entries.filter((entry: Entry) => entry.answers.owner === owner);
}

/** A phone's cookie is not recorded, since it would have expired. */
async function logInAgain(page: Page, name: string) {
  await sees(page, "Your session has expired");
  await press(page, "Log in");
  await logIn(page, name);
}

for (const release of readdirSync(SAMPLES)) {
  const folder = join(SAMPLES, release);

  const test = base.extend<{ switchOn: (name: string, path: string) => Promise<Page> }>({
    stack: [
      // eslint-disable-next-line no-empty-pattern
      async ({}, use) => {
        const stack = new SampleStack();
        try {
          await stack.restore(folder);
          await use(stack);
        } finally {
          await stack.remove();
        }
      },
      { scope: "worker", timeout: 300_000 },
    ],

    /** Opens an app with a recorded phone's storage. Its clock is a day on from the recording, whatever today is. */
    switchOn: async ({ open, stack }, use) => {
      await use(async (name, path) => {
        const phone = readPhone(join(folder, "phones", `${name}.json`));
        const storageState = { cookies: [], origins: [{ ...phone.storage, origin: stack.url }] };
        const page = await open("/health", { storageState, expectsRefusals: true });
        await page.evaluate(
          (items) => void Object.assign(sessionStorage, items),
          phone.sessionStorage,
        );
        await restoreFiles(page, phone);
        await page.clock.install({ time: Date.parse(phone.recordedAt) + A_DAY_MS });
        await page.goto(path);
        return page;
      });
    },
  });

  test(`a field phone of ${release} opens its draft, and sends each entry once`, async ({
    switchOn,
    stack,
  }) => {
    expect(await entriesAbout(stack, "Lucas Lost")).toHaveLength(1);
    expect(await entriesAbout(stack, "Walter Waiting")).toEqual([]);

    const page = await switchOn("field", "/field/");
    await sees(page, "Page 2 of 2");
    await expect(page.getByLabel("Brix")).toHaveValue("12.25");
    await press(page, "Close");
    for (const heading of ["Drafts (1)", "Ready to send (2)", "Sent (1)"]) {
      await sees(page, heading);
    }

    await logInAgain(page, "collector");
    await press(page, "Sync now (2)");
    await sees(page, "Everything is up to date");
    await sees(page, "Sent (3)");

    // That sync brought the form's second version, and the draft stays on the first.
    await page.getByRole("link", { name: "Resume" }).click();
    await expect(page.getByLabel("Brix")).toHaveValue("12.25");
    await expect(page.getByLabel("Rows", { exact: true })).toBeHidden();
    await press(page, "Finish");
    await press(page, "Sync now (1)");
    await sees(page, "Sent (4)");

    const readings = {
      "Sofía Sent": [20],
      "Lucas Lost": [15.5],
      "Walter Waiting": [18.5, 21],
      "Dora Draft": [12.25],
    };
    for (const [owner, values] of Object.entries(readings)) {
      const stalks = values.map((brix) => ({ brix }));
      const answers = {
        farm: "012",
        region: "Escuintla",
        stalks,
        photo: { media_type: "image/jpeg" },
      };
      await expect.poll(() => entriesAbout(stack, owner)).toMatchObject([{ revision: 1, answers }]);
    }
  });

  test(`a waiter's phone of ${release} sends its outbox, and keeps a half-taken order`, async ({
    switchOn,
    stack,
  }) => {
    expect(await roundsAt(stack, "M-07")).toEqual([]);

    const page = await switchOn("waiter", "/waiter/outbox");
    await expect(page.getByRole("article")).toHaveText([
      /Seat party.*Waiting/,
      /2 × Pepián.*Horchata.*Waiting/,
    ]);
    await logInAgain(page, "waiter");
    await expect(page.getByRole("article")).toHaveText([/Sent/, /Sent/]);
    const firstRound = ["2 × Pepián", "1 × Horchata"];
    await expect.poll(() => roundsAt(stack, "M-07")).toEqual([firstRound]);

    await go(page, "Tables");
    await press(page, /^M-07/);
    await press(page, "Take an order");
    await expect(button(dialog(page), /^Send order/)).toContainText("22.00");
    await press(page, /^Send order/);
    await expect.poll(() => roundsAt(stack, "M-07")).toEqual([firstRound, ["1 × Flan"]]);
  });

  test(`a diner's phone of ${release} finds its seat, and sends the dish that waited`, async ({
    switchOn,
    stack,
  }) => {
    const table = await stack.table("M-05");
    expect(summary((await table.party()).cart.items)).toEqual(["1 × Pepián"]);

    const page = await switchOn("diner-cart", "/menu/cart");
    await expect(page.getByRole("article")).toContainText(/Ana.*Pepián.*Horchata/);
    await press(page, "Send order");
    await expect.poll(() => roundsAt(stack, "M-05")).toEqual([["1 × Pepián", "1 × Horchata"]]);
    expect((await table.party()).diners).toMatchObject([{ name: "Ana" }]);
  });

  test(`a diner's phone of ${release} holds its order until they send it again`, async ({
    switchOn,
    stack,
  }) => {
    const page = await switchOn("diner-order", "/menu/table");
    await sees(page, "Send it now?");
    // A later command goes through, and the order does not.
    await press(page, "Call the waiter");
    await sees(page, "The waiter has been called");
    expect(await roundsAt(stack, "M-06")).toEqual([]);

    await press(page, "Send now");
    await sees(page, "Round 1");
    await expect.poll(() => roundsAt(stack, "M-06")).toEqual([["1 × Flan"]]);
  });
}
