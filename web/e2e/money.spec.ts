// One business day, in order. Prices include 12% tax, which is 3/28 of each amount.
//
//   Table  Ordered              Corrections                         Paid
//   N-01   Steak 75, 3 Beer 45  one Beer refunded, then voided      15 Débito, 105 cash
//   N-02   Fish 72              written off, reopened, 2 refunded   72 cash by mistake, 72 card
//   N-03   Stew 68              6.80 off, the rest written off
//   N-04   Coffee 18            still open

import { readFileSync } from "node:fs";
import { test as base, button, dialog, expect, go, look, PHONE, press, sees } from "./harness";
import { Stack } from "./stack";

const PRICES = { Steak: 7500, Beer: 1500, Fish: 7200, Stew: 6800, Coffee: 1800 };

/** A zone where midnight is hours away, so that the day does not end by itself. */
function daytimeZone() {
  const hour = new Date().getUTCHours();
  return hour >= 6 && hour < 18 ? "UTC" : "Pacific/Auckland";
}

/** The demo's branch has random sales, so the figures need an empty one. */
async function addBranch(stack) {
  const add = (kind, record) => stack.call("POST", `/api/admin/${kind}`, record);
  const { id: branch_id } = await add("branches", {
    name: "Norte",
    slug: "norte",
    timezone: daytimeZone(),
    day_ends_at_hour: 0,
    currency: "GTQ",
    taxes: [{ name: "IVA", rate_bp: 1200, included: true }],
  });
  const { id: sector_id } = await add("sectors", { branch_id, name: "Hall" });
  for (const n of [1, 2, 3, 4, 5]) {
    await add("tables", { branch_id, sector_id, code: `N-0${n}` });
  }
  const { id: category_id } = await add("categories", { branch_id, name: "Menu" });
  for (const [name, price_cents] of Object.entries(PRICES)) {
    await add("products", { name, category_id, branch_prices: [{ branch_id, price_cents }] });
  }

  await stack.hire("chief", "MANAGER", branch_id);
  const { id: waiter_id } = await stack.hire("server", "WAITER", branch_id);
  const { today } = await stack.call("GET", `/api/billing/books?branch_id=${branch_id}`);
  const roster = { branch_id, date: today, assignments: [{ waiter_id, sector_id }] };
  await stack.call("PUT", "/api/admin/assignments", roster);
}

// A server of its own keeps the second branch out of the other tests.
const test = base.extend({
  stack: [
    // eslint-disable-next-line no-empty-pattern
    async ({}, use) => {
      const stack = new Stack();
      await stack.start();
      try {
        await addBranch(stack);
        await use(stack);
      } finally {
        await stack.remove();
      }
    },
    { scope: "worker", timeout: 300_000 },
  ],
});

test.describe.configure({ mode: "serial" });

async function seat(stack, code, dishes) {
  const table = await stack.table(code);
  const products = await stack.call("GET", "/api/admin/products");
  const items = Object.entries(dishes).map(([name, qty]) => {
    const product = products.find((product) => product.name === name);
    return { product_id: product.id, qty };
  });
  await stack.call("POST", `/api/waiter/tables/${table.id}/activate`, { diner_count: 2 });
  const party = await table.party();
  await stack.call("POST", `/api/waiter/sessions/${party.id}/rounds`, { items }, "server");
}

const named = (page, name) => page.getByRole("dialog", { name, exact: true });
const entry = (page, text) => page.getByRole("article").filter({ hasText: text });

/** Fills in a dialog's fields by their labels, submits it, and waits for it to close. */
async function submit(page, title, values) {
  const form = named(page, title);
  for (const [label, value] of Object.entries(values)) {
    const input = form.getByLabel(new RegExp(`^${label}`));
    if (value === true) {
      await input.check();
    } else if (typeof value === "object") {
      await input.selectOption(value);
    } else {
      await input.fill(value);
    }
  }
  await form.locator("[type=submit]").click();
  await expect(form).toBeHidden();
}

/** Expects each label to be followed by its amount. */
async function expectAmounts(within, amounts) {
  for (const [label, amount] of Object.entries(amounts)) {
    const value = within.getByText(label, { exact: true }).locator("+ *").first();
    await expect
      .poll(async () => (await value.innerText()).replace(/Q\s?/, ""), label)
      .toBe(amount);
  }
}

async function printedText(page) {
  await page.emulateMedia({ media: "print" });
  const text = await page.locator(".paper:visible").innerText();
  await page.emulateMedia({ media: "screen" });
  return text;
}

async function openCheckTab(page, code) {
  await press(page, new RegExp(`^${code}`));
  await page.getByRole("tab", { name: "Check" }).click();
}

test("a branch gains a payment method, and a renamed tax keeps its id", async ({ open, stack }) => {
  const branches = await stack.call("GET", "/api/admin/branches");
  const before = branches.find((branch) => branch.slug === "norte");
  const page = await open("/console/branches", { as: "admin" });
  await press(page, "Edit: Norte");
  await page.getByRole("group", { name: "Taxes" }).getByLabel("Name").fill("VAT");
  const methods = page.getByRole("group", { name: "Own payment methods" });
  await press(methods, "Add");
  await methods.getByLabel("Name").fill("Débito");
  await look(page, "money-branch");
  const saved = page.waitForRequest((request) => request.method() === "PATCH");
  await submit(page, "Edit: Norte", {});

  const [tax] = before.taxes;
  expect(tax.id).toBeTruthy();
  expect((await saved).postDataJSON()).toEqual({
    taxes: [{ ...tax, name: "VAT" }],
    payment_methods: [{ name: "Débito", method: "CARD" }],
  });
});

test("a waiter opens the drawer, takes one of three beers apart, and prints a receipt", async ({
  open,
  stack,
}) => {
  await seat(stack, "N-01", { Steak: 1, Beer: 3 });
  const page = await open("/waiter/drawer", { as: "server" });
  await press(page, "Open drawer");
  await submit(page, "Open drawer", { Float: "200" });
  await sees(page, "The drawer is open");
  await expect(button(page, "Pay out")).toBeHidden();

  await go(page, "Tables");
  await openCheckTab(page, "N-01");
  await press(page, "Ask for the check");
  await press(page, "Split");
  const split = named(page, "Split");
  await split.getByRole("combobox").selectOption("By dishes");
  await press(split.getByRole("group", { name: "Beer" }), "One more");
  await expectAmounts(split, { "Share 1": "15.00", "The rest": "105.00" });
  await look(page, "money-split");
  await button(split, "Take payment").first().click();
  await submit(page, "Take payment", { Method: { label: "Débito" } });
  await press(split, "Take payment");
  await submit(page, "Take payment", { Method: { label: "Card" }, Tip: "10" });
  await press(split, "Close");
  await expectAmounts(dialog(page), { Paid: "120.00", "Left to pay": "0.00" });
  await expect(button(page, "Refund")).toHaveCount(0);

  await press(page, "Add a tip");
  await submit(page, "Add a tip", { Amount: "5", Method: { label: "Cash" } });
  await expectAmounts(dialog(page), { Tip: "15.00" });
  await look(page, "money-settled");
  await press(page, "Receipt");
  const receipt = named(page, "Receipt no. 1");
  await expectAmounts(receipt, { "VAT 12% (included)": "12.86", Total: "120.00", Débito: "15.00" });
  await look(page, "money-receipt");
  const printed = await printedText(page);
  expect(printed).toContain("This is not a tax invoice.");
  await press(receipt, "Close");
  await press(page, "Close table");
  await expect(button(page, /^N-01/)).toContainText("Free");

  const manager = await open("/console/checks", { as: "chief" });
  await press(manager, /^Receipt no. 1/);
  await sees(manager, "This is not a tax invoice.");
  expect(await printedText(manager)).toBe(printed);
});

test("a closed check's method is changed, and a dish is refunded and voided", async ({ open }) => {
  const page = await open("/console/checks", { as: "chief", expectsRefusals: true });
  await press(page, /^N-01/);
  await press(entry(page, "Payment · Card"), "Change method");
  await submit(page, "Change method", { Method: { label: "Cash" }, Reason: "Wrong key" });

  await press(entry(page, "Payment · Cash"), "Refund");
  const refund = named(page, "Refund");
  await expect(refund.getByLabel("It is owed again")).toBeHidden();
  await refund.getByLabel("What to return").selectOption("Dishes");
  await refund.getByLabel("Reason").fill("Never served");
  await press(refund, "Refund");
  await sees(refund, "Choose at least one dish.");
  await press(refund.getByRole("group", { name: "Beer" }), "One more");
  await refund.getByLabel("Tip to return").fill("11");
  await press(refund, "Refund");
  await sees(refund, /It must be from Q\s?0.00 to Q\s?10.00/);
  await look(page, "money-refund");
  await submit(page, "Refund", { "Tip to return": "1" });
  await expectAmounts(dialog(page), { Refunded: "15.00", Tip: "14.00", "Left to pay": "0.00" });
  await look(page, "money-closed-check");

  await press(page, "Credit note");
  const note = named(page, "Credit note no. 1");
  await expectAmounts(note, { Beer: "15.00", "VAT 12% (included)": "1.61" });
  await sees(note, "Corrects receipt no. 1");
  await look(page, "money-credit-note");
  await press(note, "Close");

  await press(page, "Void Beer");
  await submit(page, "Void Beer", { Quantity: "1", Reason: "Never served" });
  await expectAmounts(dialog(page), { Total: "105.00", "Left to pay": "0.00" });
  await press(page, "Receipt");
  await sees(page, "Receipt no. 2");
  await sees(page, "Replaces receipt no. 1");
});

test("a walk-out is written off, and comes back to pay at another table", async ({
  open,
  stack,
}) => {
  await seat(stack, "N-02", { Fish: 1 });
  const floor = await open("/waiter/", { as: "chief" });
  await openCheckTab(floor, "N-02");
  await press(floor, "Write off");
  await submit(floor, "Write off", { Reason: "Walked out" });
  await expectAmounts(dialog(floor), { "Written off": "72.00", "Left to pay": "0.00" });
  await press(floor, "Close table");
  await expect(button(floor, /^N-02/)).toContainText("Free");
  const table = await stack.table("N-02");
  await stack.call("POST", `/api/waiter/tables/${table.id}/activate`, { diner_count: 1 });

  const page = await open("/console/checks", { as: "chief", ...PHONE });
  await expect(page.getByRole("row", { name: /^N-02/ })).toContainText("Written off");
  await look(page, "money-checks-phone");
  await press(page, /^N-02/);
  await press(page, "Reopen check");
  await sees(page, "Table N-02 is not free");
  await look(page, "money-reopen");
  await submit(page, "Reopen check", { Table: { label: "N-05" }, Reason: "Came back" });
  await press(entry(page, "Written off"), "Withdraw");
  await submit(page, "Withdraw write-off", { Reason: "Came back" });
  await expectAmounts(named(page, "Table N-05"), { "Left to pay": "72.00" });

  await openCheckTab(floor, "N-05");
  await press(floor, "Take payment");
  await submit(floor, "Take payment", { Tip: "3" });
  await press(floor, "Refund");
  await submit(floor, "Refund", { Reason: "Another table's", "It is owed again": true });
  await expectAmounts(dialog(floor), { "Left to pay": "72.00" });
  await expect(entry(floor, "Owed again")).toContainText(/Tip: Q\s?3.00/);
  await expect(button(floor, "Credit note")).toBeHidden();
  await press(floor, "Take payment");
  await submit(floor, "Take payment", { Method: { label: "Card" } });
  await press(entry(floor, "Payment · Card"), "Refund");
  await submit(floor, "Refund", { Amount: "2", Reason: "Cold" });
  await expectAmounts(dialog(floor), { Refunded: "74.00", "Left to pay": "0.00" });
  await press(floor, "Close table");
  await expect(button(floor, /^N-05/)).toContainText("Free");
});

test("a wrong discount is withdrawn", async ({ open, stack }) => {
  await seat(stack, "N-03", { Stew: 1 });
  const page = await open("/waiter/", { as: "chief" });
  await openCheckTab(page, "N-03");
  await press(page, "Ask for the check");
  await press(page, "Discount");
  await submit(page, "Discount", { "Or a percentage": "50", Reason: "Birthday" });
  await expectAmounts(dialog(page), { "Left to pay": "34.00" });
  await look(page, "money-open-check");
  await press(entry(page, "Birthday"), "Withdraw");
  await submit(page, "Withdraw discount", { Reason: "It is 10%" });
  await expectAmounts(dialog(page), { "Left to pay": "68.00" });
  await press(page, "Discount");
  await submit(page, "Discount", { "Or a percentage": "10", Reason: "Birthday" });
  await press(page, "Write off");
  await submit(page, "Write off", { Reason: "Walked out" });
  await expectAmounts(dialog(page), { "Written off": "61.20" });
  await press(page, "Close table");
  await expect(button(page, /^N-03/)).toContainText("Free");
});

test("the drawer is counted blind, and its count is corrected", async ({ open }) => {
  const manager = await open("/console/drawer", { as: "chief" });
  await press(manager, "Pay in");
  await submit(manager, "Pay in", { Amount: "50", Reason: "Change" });
  await press(manager, "Pay out");
  await submit(manager, "Pay out", { Amount: "30", Reason: "Ice" });
  await expectAmounts(manager, { "Pay in · Change": "50.00", "Pay out · Ice": "-30.00" });
  await look(manager, "money-drawer-open");

  // 200 float + 50 − 30, + 105 paid + 15 in tips, − 15 refunded − 1 of a tip.
  const waiter = await open("/waiter/drawer", { as: "server" });
  await press(waiter, "Count and close");
  await expect(waiter.locator("body")).not.toContainText("324");
  await submit(waiter, "Count and close", { "Cash counted": "232" });
  await expectAmounts(waiter, { "Cash from checks": "104.00", Expected: "324.00" });
  await sees(waiter, /92.00 short/);
  await look(waiter, "money-drawer-counted");

  await manager.reload();
  await press(manager, "Correct the count");
  await submit(manager, "Correct the count", { "Cash counted": "322", Reason: "Mistyped" });
  await sees(manager, /Q\s?2.00 short/);
});

test("the day is closed, and its report is read, printed and exported", async ({ open, stack }) => {
  await seat(stack, "N-04", { Coffee: 1 });
  const page = await open("/console/reports", { as: "chief" });
  // Sales are 105 + 72 + 61.20 + 18. The refund of 2 comes off them.
  await expectAmounts(page, { Sales: "256.20", "Net sales": "254.20", "Written off": "61.20" });
  // Three closed checks of two covers each: (105 + 72 + 61.20) / 3.
  const service = page.locator("section", { hasText: "Table service" });
  await expect(service.getByRole("cell")).toContainText([/./, "3", "6", "79.40", "39.70"]);
  await look(page, "money-reports");

  await go(page, "The day's close");
  await press(page, "Close the day");
  await expectAmounts(dialog(page), { "Table N-04": "18.00" });
  await look(page, "money-close-day");
  await submit(page, "Close the day", {});
  const report = named(page, "Day report no. 1");
  const blocks = {
    Sales: { "Refunded sales": "2.00", "Net sales": "254.20" },
    "Deducted from sales": { Discounts: "6.80", Voided: "15.00" },
    Money: { Taken: "264.00", Tips: "14.00", Refunds: "89.00", "Written off": "61.20" },
    "Cash drawer": { "Paid in": "50.00", "Paid out": "30.00", "Over or short (−)": "-2.00" },
    // 11.25 + 7.50 + 6.56 + 1.93.
    "Tax by rate": { "VAT 12% (included)": "27.24" },
    "Open checks": { "Table N-04": "18.00" },
    Cash: { Taken: "177.00", Tips: "14.00", Refunds: "87.00", Net: "104.00" },
    Card: { Net: "70.00" },
    Débito: { Net: "15.00" },
  };
  for (const [name, amounts] of Object.entries(blocks)) {
    await expectAmounts(report.getByRole("group", { name, exact: true }), amounts);
  }
  const byWaiter = report.locator("section", { hasText: "By the table's waiter" }).last();
  await expectAmounts(byWaiter.getByRole("group", { name: "server" }), { "Net sales": "254.20" });
  await look(page, "money-day-report");
  expect(await printedText(page)).toMatch(/Day report no. 1.*Norte.*254.20/s);

  await press(page, "Export CSV");
  const downloading = page.waitForEvent("download");
  await submit(page, "Export CSV", {});
  const download = await downloading;
  expect(readFileSync(await download.path(), "utf8")).toContain("254.20");
  await press(report, "Close");
  await sees(page, "has been closed");
  await expect(button(page, "Close the day")).toBeHidden();
  await look(page, "money-days");

  await page.setViewportSize(PHONE.viewport);
  await look(page, "money-days-phone");
  await press(page, /^Day report no. 1/);
  await look(page, "money-day-report-phone");
});
