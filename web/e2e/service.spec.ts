import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import {
  button,
  dialog,
  expect,
  go,
  installed,
  logIn,
  look,
  press,
  sees,
  sit,
  test,
} from "./harness";

async function add(page, dish) {
  await go(page, "Menu");
  await press(page, dish);
  await press(page, /^Add/);
  await go(page, "Cart");
}

async function takeOrder(page, table, dish) {
  await press(page, new RegExp(`^${table}`));
  await press(page, "Seat party");
  await press(page, "Take an order");
  await press(page, dish);
  await look(page, "waiter-order");
  await press(page, /^Send order/);
  await sees(dialog(page), "Not sent yet");
}

test("two diners share a cart and agree, through waiter and kitchen to payment", async ({
  open,
  stack,
}) => {
  const table = await stack.table("M-04");
  const ana = await open(table.link, { expectsRefusals: true });
  await sees(ana, "Jocón");
  await look(ana, "menu-join");
  await sit(ana, "Ana");
  await go(ana, "Table");
  const notice = await ana.getByText("Code to join").innerText();
  const [code] = notice.match(/\d{4}/);
  const beto = await open(table.link, { expectsRefusals: true });
  await sit(beto, "Beto", code);
  await add(ana, /^Jocón/);
  await add(beto, /^Horchata/);
  await press(beto, "One more");
  await expect(ana.getByRole("article").filter({ hasText: "Beto" })).toContainText("2 × Horchata");
  await expect(button(ana, "One more")).toHaveCount(1);
  await look(ana, "menu-cart");
  await press(ana, "Send order");
  await sees(ana, "Waiting for Beto");
  await expect(beto.getByRole("timer")).toHaveText(/^[45]:\d\d$/);
  await look(beto, "menu-agree");
  await press(beto, "I agree");
  await go(ana, "Table");
  await sees(ana, "To be confirmed");
  await press(ana, "Call the waiter");

  const waiter = await open("/waiter/", { as: "waiter" });
  await expect(waiter.locator(".tile").first()).toContainText(/M-04.*Calling/);
  await look(waiter, "waiter-tables");
  await press(waiter, /^M-04/);
  await look(waiter, "waiter-party");
  await press(waiter, "On my way");
  await sees(ana, "The waiter is on the way");
  await press(waiter, "Done");
  await press(waiter, "Confirm");
  const manager = await open("/console/floor", { as: "manager" });
  await press(manager, /^M-04/);
  await press(manager, "Send to kitchen");
  const kitchen = await open("/console/", { as: "kitchen" });
  for (const step of [/M-04.*Jocón.*Start$/, /M-04.*Horchata.*Start$/]) {
    await press(kitchen, step);
  }
  await sees(ana, "Being cooked");
  await look(ana, "menu-progress");
  for (const step of [/M-04.*Jocón.*Ready$/, /M-04.*Horchata.*Ready$/]) {
    await press(kitchen, step);
  }
  await press(waiter, "Mark served");
  await sees(ana, "Served");

  await go(beto, "Check");
  await press(beto, "Ask for the check");
  await beto.getByText("10 %").click();
  await expect(beto.getByText("With tip").locator("..")).toContainText("33.00");
  await look(beto, "menu-check");
  await waiter.getByRole("tab", { name: "Check" }).click();
  await sees(waiter, "Left to pay");
  await look(waiter, "waiter-check");
  await press(waiter, "Take payment");
  await waiter.getByLabel("Tip").fill("3");
  await look(waiter, "waiter-pay");
  await press(waiter.getByRole("dialog", { name: "Take payment" }), "Take payment");
  await sees(beto, "Everything is paid");
  const { rounds, payments } = await table.party();
  expect([
    rounds.length,
    payments.map((payment) => [payment.amount_cents, payment.tip_cents]),
  ]).toEqual([1, [[10200, 300]]]);
  await press(waiter, "Close table");
  await sees(ana, "Your visit has ended");
});

test("a diner's filters are remembered, and the menu opens with no network", async ({ open }) => {
  const page = await open("/menu/?branch=centro", { expectsRefusals: true });
  await press(page, /^Pepián/);
  await sees(dialog(page), "Contains: Ajonjolí");
  await press(page, "Close");
  await press(page, "Filters");
  await dialog(page).getByText("Ajonjolí").click();
  await look(page, "menu-filters");
  await press(page, /^Show dishes/);
  await installed(page);
  await page.context().setOffline(true);
  await page.goto("/menu/");
  await sees(page, "Hilachas");
  await expect(page.getByText("Pepián")).toBeHidden();
  await look(page, "menu-dishes");
  await page.getByLabel("Search").fill("platano");
  await expect(page.getByRole("button", { name: /plátano/ })).toHaveText([/^Rellenitos/]);
  await go(page, "Table");
  await look(page, "menu-by-code");
});

test("a refused change is rolled back, and an order that could not go waits to be asked for", async ({
  open,
  stack,
}) => {
  const table = await stack.table("M-05");
  const page = await open(table.link, { expectsRefusals: true });
  await sit(page, "Caro");
  await go(page, "Menu");
  await press(page, /^Chuchitos/);
  await look(page, "menu-dish");
  const products = await stack.call("GET", "/api/admin/products");
  const { id } = products.find((product) => product.name === "Chuchitos");
  await stack.call("POST", `/api/admin/products/${id}/sold-out`, {
    branch_id: table.branch_id,
    sold_out: true,
  });
  await press(page, /^Add/);
  await sees(page, "no longer available");
  await go(page, "Cart");
  await sees(page, "Nobody has added anything");

  await add(page, /^Hilachas/);
  await expect(button(page, "Send order")).toBeEnabled();
  await installed(page);
  await page.context().setOffline(true);
  await press(page, "Send order");
  await sees(page, "Send it now?");
  await page.context().setOffline(false);
  await page.reload();
  // A later command has gone through, and the order has not.
  await go(page, "Table");
  await press(page, "Call the waiter");
  await sees(page, "The waiter has been called");
  await look(page, "menu-held");
  const { rounds } = await table.party();
  expect(rounds).toEqual([]);
  await press(page, "Send now");
  await sees(page, "Round 1");
});

test("a diner opts in to loyalty, and is erased", async ({ open, stack }) => {
  const table = await stack.table("M-06");
  const page = await open(table.link, { expectsRefusals: true });
  await sit(page, "Dalia");
  await page.getByRole("link", { name: "Me", exact: true }).click();
  await page.getByLabel("Suggest dishes").check();
  await look(page, "menu-loyalty");
  await press(page, "Register");
  await sees(page, "Hello, Dalia");
  await expect(page.getByLabel("Suggest dishes")).toBeChecked();
  await expect(page.getByLabel("Send me offers")).not.toBeChecked();
  await press(page, "Erase my data");
  await look(page, "menu-member");
  await press(page, "Confirm");
  await sees(page, "We keep nothing about you");
  await expect
    .poll(async () => JSON.stringify(await stack.call("GET", "/api/admin/customers")))
    .not.toContain("Dalia");
});

test("the diner's JavaScript, with all that its service worker fetches, is within 200 KB", () => {
  const folder = `${import.meta.dirname}/../dist/apps/menu/`;
  const scripts = readdirSync(folder, { recursive: true }).filter(
    (name) => name.endsWith(".js") && !/scanner/i.test(name),
  );
  const bytes = scripts.reduce(
    (bytes, name) => bytes + gzipSync(readFileSync(folder + name)).length,
    0,
  );
  expect(bytes).toBeGreaterThan(50_000);
  expect(bytes).toBeLessThanOrEqual(200_000);
});

async function offlineWaiter(open) {
  const page = await open("/waiter/", { expectsRefusals: true });
  await Promise.all([
    page.waitForResponse(/public\/menu/).then((response) => response.finished()),
    logIn(page, "waiter"),
  ]);
  await sees(page, "M-07");
  await installed(page);
  await page.context().setOffline(true);
  await sees(page, "Reconnecting");
  return page;
}

test("a waiter orders offline, reloads and reconnects, and there is exactly one round", async ({
  open,
  stack,
}) => {
  const page = await offlineWaiter(open);
  await takeOrder(page, "M-07", /^Hilachas/);
  await page.reload();
  await expect(button(page, /^M-07/)).toContainText("Not sent yet");
  await look(page, "waiter-offline");
  await go(page, "Outbox");
  await expect(page.getByRole("article")).toHaveText([
    /Seat party.*Waiting/,
    /1 × Hilachas.*Waiting/,
  ]);
  await page.context().setOffline(false);
  await expect(page.getByRole("article")).toHaveText([/Sent/, /Sent/]);
  await page.reload();
  await sees(page, "Nothing is waiting");
  const table = await stack.table("M-07");
  const { rounds } = await table.party();
  expect(rounds.map((round) => round.items.map((item) => item.product_name))).toEqual([
    ["Hilachas"],
  ]);
});

test("where a table was seated meanwhile, the waiter chooses what becomes of the order", async ({
  open,
  stack,
}) => {
  const page = await offlineWaiter(open);
  const joined = await stack.table("M-08");
  const taken = await stack.table("M-09");
  const other = await stack.table("M-10");
  for (const table of [joined, taken]) {
    await takeOrder(page, table.code, /^Jocón/);
    await press(page, "Close");
    await stack.call("POST", `/api/waiter/tables/${table.id}/activate`, { diner_count: 1 });
  }
  await page.context().setOffline(false);
  await sees(page, "Refused: 2");
  await go(page, "Outbox");
  await expect(button(page, "Add to that party")).toHaveCount(2);
  await look(page, "waiter-outbox");
  await button(page, "Add to that party").first().click();
  await expect(button(page, "Use another table")).toHaveCount(1);
  await press(page, "Use another table");
  await dialog(page).getByRole("combobox").selectOption({ label: "M-10" });
  await press(page, "Save");
  await sees(page, "Nothing is waiting");
  const parties = await Promise.all([joined, taken, other].map((table) => table.party()));
  expect(parties.map((party) => party.rounds.length)).toEqual([1, 0, 1]);
  await go(page, "Settings");
  await look(page, "waiter-settings");
});

test("a waiter with no sector today is told so", async ({ open, stack }) => {
  await stack.hire("newcomer", "WAITER");
  const page = await open("/waiter/", { as: "newcomer", expectsRefusals: true });
  await sees(page, "You have no sector here today");
  await look(page, "waiter-unassigned");
});
