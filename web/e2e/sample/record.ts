// Leaves unsent work in each phone app of the release that `scripts/sample` is running, and saves what it stored.

import { join } from "node:path";
import { type APIRequestContext, expect, type Page, test } from "@playwright/test";
import { PHOTO } from "../answering";
import { button, dialog, go, installed, logIn, PHONE, press, sees, sit } from "../harness";
import { savePhone } from "./phone";

test.use({
  ...PHONE,
  baseURL: process.env.SAMPLE_URL,
  locale: "en",
  timezoneId: "America/Guatemala",
});

const save = (page: Page, name: string) =>
  savePhone(page, join(process.env.SAMPLE_PHONES!, `${name}.json`));

async function loseSignal(page: Page) {
  await installed(page);
  await page.context().setOffline(true);
}

async function fillSurvey(page: Page, owner: string, readings: string[]) {
  await go(page, "Forms");
  await button(page, /^Cane survey/)
    .first()
    .click();
  await page.getByText("El Baúl").click();
  await page.getByLabel("Owner").fill(owner);
  await page.locator("input[type=file]").setInputFiles(PHOTO);
  await expect(button(page.locator("[data-path=photo]"), "Clear")).toBeVisible();
  await press(page, "Next");
  for (const [row, brix] of readings.entries()) {
    await press(page, "Add a row");
    await page.getByLabel("Brix").nth(row).fill(brix);
  }
}

test("field: an entry that was sent, one whose answer was lost, one that waits, and a draft", async ({
  page,
}) => {
  await page.goto("/field/");
  await logIn(page, "collector");
  await fillSurvey(page, "Sofía Sent", ["20"]);
  await press(page, "Finish");
  await press(page, "Sync now (1)");
  await sees(page, "Sent (1)");

  await fillSurvey(page, "Lucas Lost", ["15.5"]);
  await press(page, "Finish");
  await page.context().route("**/forms/entries", async (route) => {
    await route.fetch();
    await route.abort();
  });
  await press(page, "Sync now (1)");
  await sees(page, "Still not sent: 1");

  await loseSignal(page);
  await fillSurvey(page, "Walter Waiting", ["18.5", "21"]);
  await press(page, "Finish");
  await sees(page, "Ready to send (2)");

  await fillSurvey(page, "Dora Draft", ["12.25"]);
  await sees(page, /^Saved$/);
  // The draft on screen is now the stored one.
  await page.reload();
  await expect(page.getByLabel("Brix")).toHaveValue("12.25");
  await save(page, "field");
});

test("waiter: a party and its order that wait, and a half-taken order", async ({ page }) => {
  await page.goto("/waiter/");
  const menu = page.waitForResponse(/public\/menu/);
  await logIn(page, "waiter");
  await (await menu).finished();
  await sees(page, "M-07");
  await loseSignal(page);
  await sees(page, "Reconnecting");

  await press(page, /^M-07/);
  await press(page, "Seat party");
  await press(page, "Take an order");
  await press(page, /^Pepián/);
  await press(page, /^Pepián/);
  await press(page, /^Horchata/);
  await press(page, /^Send order/);
  await sees(dialog(page), "Not sent yet");

  await press(page, "Take an order");
  await press(page, /^Flan/);
  await expect(button(page, /^Send order/)).toContainText("22.00");
  await save(page, "waiter");
});

async function qrLink(request: APIRequestContext, code: string): Promise<string> {
  const login = await request.post("/auth/login", {
    data: { email: "admin@demo.com", password: "admin123" },
  });
  const headers = { Authorization: `Bearer ${(await login.json()).access_token}` };
  const get = async (path: string) => (await request.get(path, { headers })).json();
  const tables: { id: string; code: string }[] = await get("/api/admin/tables");
  const table = tables.find((it) => it.code === code)!;
  const qr = await get(`/api/admin/tables/${table.id}/qr`);
  return qr.url;
}

async function addToCart(page: Page, dish: RegExp) {
  await go(page, "Menu");
  await press(page, dish);
  await press(page, /^Add/);
  await go(page, "Cart");
}

test("diner: a dish in the cart, and another that waits", async ({ page, request }) => {
  await page.goto(await qrLink(request, "M-05"));
  await sit(page, "Ana");
  await addToCart(page, /^Pepián/);
  await expect(button(page, "Send order")).toBeEnabled();
  await loseSignal(page);
  await addToCart(page, /^Horchata/);
  await expect(page.getByRole("article")).toContainText("Horchata");
  await save(page, "diner-cart");
});

test("diner: an order that is held until they send it again", async ({ page, request }) => {
  await page.goto(await qrLink(request, "M-06"));
  await sit(page, "Beto");
  await addToCart(page, /^Flan/);
  await expect(button(page, "Send order")).toBeEnabled();
  await loseSignal(page);
  await press(page, "Send order");
  await sees(page, "Send it now?");
  await save(page, "diner-order");
});
