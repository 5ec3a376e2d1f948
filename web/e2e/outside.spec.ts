import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  test as base,
  button,
  dialog,
  expect,
  go,
  installed,
  look,
  press,
  sees,
  sit,
} from "./harness";
import { Stack } from "./stack";

const ROOT = `${import.meta.dirname}/../..`;

const test = base.extend({
  outside: [
    // eslint-disable-next-line no-empty-pattern
    async ({}, use) => {
      const child = spawn(`${ROOT}/target/python/bin/python`, [
        "-B",
        `${ROOT}/app/tests/stand_ins`,
      ]);
      const [output] = await once(child.stdout, "data");
      const url = `${output}`.trim();
      const control = async (path, body?) => {
        const post = body && {
          method: "POST",
          headers: { "Content-Type": "application/json" },
          body: JSON.stringify(body),
        };
        const response = await fetch(`${url}/control${path}`, post);
        return response.json();
      };
      await use({ url, control });
      child.kill();
    },
    { scope: "worker" },
  ],
  stack: [
    async ({ outside: { url } }, use) => {
      const stack = new Stack({
        MERCADOPAGO_URL: url,
        PUSH_SERVICES: url,
        VAPID_SUBJECT: "mailto:ops@demo.example",
      });
      await stack.start();
      await use(stack);
      await stack.remove();
    },
    { scope: "worker", timeout: 300_000 },
  ],
});

/** The demo is in GTQ, which Mercado Pago does not settle in, and a branch's currency is fixed. */
async function addMexicanBranch(stack) {
  const add = (kind, record) => stack.call("POST", `/api/admin/${kind}`, record);
  const branch = { name: "Sur", slug: "sur", timezone: "America/Mexico_City", currency: "MXN" };
  const { id: branch_id } = await add("branches", branch);
  await add("tables", { branch_id, code: "S-01" });
  const { id: category_id } = await add("categories", { branch_id, name: "Antojitos" });
  const branch_prices = [{ branch_id, price_cents: 7200 }];
  await add("products", { name: "Tacos", category_id, branch_prices });
}

test("a diner pays a check online, and the manager returns what was paid twice", async ({
  open,
  stack,
  outside,
}) => {
  await addMexicanBranch(stack);
  const table = await stack.table("S-01");
  const page = await open(table.link);
  await sit(page, "Ana");
  const products = await stack.call("GET", "/api/admin/products");
  const { id } = products.find((product) => product.name === "Tacos");
  const party = await table.party();
  await stack.call("POST", `/api/waiter/sessions/${party.id}/rounds`, {
    items: [{ product_id: id, qty: 1 }],
  });
  await page.reload();
  await go(page, "Check");
  await Promise.all([page.waitForResponse(/features/), press(page, "Ask for the check")]);
  await sees(page, "Your share");
  await expect(button(page, "Pay with Mercado Pago")).toBeHidden();

  const admin = await open("/console/settings", { as: "admin" });
  await press(admin, "Connect an account");
  await admin.getByLabel("Access token").fill("TEST-demo");
  await admin.getByLabel("The webhook's secret").fill("secret-TEST-demo");
  await look(admin, "console-payment-account");
  await press(dialog(admin), "Save");
  await sees(admin, "Payments go to your own account");

  await page.reload();
  for (const [how, outcome] of [
    ["Pay with an empty card", "did not go through"],
    ["Pay", /received your payment of .*79\.20/],
  ]) {
    await page.getByText("Everything", { exact: true }).click();
    await page.getByText("10 %").click();
    await look(page, "menu-pay");
    await press(page, "Pay with Mercado Pago");
    await sees(page, /^Mesa S-01: 79\.2$/);
    await press(page, how);
    await sees(page, outcome);
  }
  await sees(page, "Everything is paid");
  await look(page, "menu-paid");
  const { payments } = await table.party();
  expect(
    payments.map((payment) => [payment.method, payment.amount_cents, payment.tip_cents]),
  ).toEqual([["MERCADO_PAGO", 7200, 720]]);

  const secondPayment = await outside.control("/checkout/0", {});
  await outside.control(`/payments/${secondPayment.id}/notice`, {});
  await sees(page, /79\.20 too much/);
  await admin.getByLabel("Branch").selectOption({ label: "Sur" });
  await go(admin, "Reports");
  await sees(admin, /Overpaid: .*79\.20/);
  await look(admin, "console-overpaid");
  await press(admin, "Refund");
  await admin.getByLabel("Reason").fill("Paid twice");
  await press(dialog(admin), "Refund");
  await expect(admin.getByText("Online payments to settle")).toBeHidden();
  const { refunds } = await outside.control("/state");
  expect(refunds.map((refund) => refund.amount)).toEqual([79.2]);
});

test("the assistant offers dishes, respects an allergy, and quotes an uploaded document", async ({
  open,
  stack,
}) => {
  const admin = await open("/console/documents", { as: "admin" });
  await admin.getByLabel("Branch", { exact: true }).selectOption({ label: "Centro" });
  const buffer = Buffer.from("# Parking\nIt is <b>behind</b> the church.");
  await admin
    .locator("input[type=file]")
    .setInputFiles({ name: "House notes.md", mimeType: "text/markdown", buffer });
  await press(dialog(admin), "Save");
  await expect(admin.getByRole("cell", { name: "House notes", exact: true })).toBeVisible();
  await look(admin, "console-documents");

  const table = await stack.table("M-02");
  const page = await open(table.link);
  await sit(page, "Beto");
  await go(page, "Ask");
  for (const [question, answer] of [
    ["Is there parking?", /It is <b>behind<\/b> the church.*Sources: House notes/],
    [
      "I am allergic to sesame. Pepian or hilachas?",
      /You could try: Hilachas.*We do not recommend:Pepián.*Contains: Ajonjolí/,
    ],
  ]) {
    await page.getByLabel("Your question").fill(question);
    await press(page, "Ask");
    await expect(page.getByRole("article").last()).toContainText(answer);
  }
  await look(page, "menu-chat");
  await press(page, /^Hilachas/);
  await press(page, /^Add/);
  await go(page, "Cart");
  await sees(page, "1 × Hilachas");
});

test("a waiter switches notifications on, and a tap on one opens its table", async ({
  open,
  stack,
  outside,
}) => {
  const page = await open("/waiter/settings", { as: "waiter", permissions: ["notifications"] });
  await installed(page);
  // A browser's own push service is on the internet, so the stand-in takes its place.
  await page.exposeFunction("subscribeAtStandIn", (options) =>
    outside.control("/subscribe/phone", options),
  );
  const useStandIn = () => {
    PushManager.prototype.subscribe = (options) =>
      window.subscribeAtStandIn(options).then((subscription) => ({ toJSON: () => subscription }));
  };
  await Promise.all([page.evaluate(useStandIn), page.addInitScript(useStandIn)]);
  await page.getByLabel("Get notifications").click();
  await expect(page.getByLabel("Get notifications")).toBeChecked();

  const table = await stack.table("M-03");
  const diner = await open(table.link);
  await sit(diner, "Caro");
  await go(diner, "Table");
  await press(diner, "Call the waiter");
  await expect.poll(async () => (await outside.control("/state")).pushes.length).toBe(1);
  const worker = page.context().serviceWorkers()[0];
  const { pushes } = await outside.control("/state");
  // Listing notifications while one is being shown can lose it, so this waits for the handler.
  await worker.evaluate(async (data) => {
    const event = new PushEvent("push", { data });
    await new Promise((resolve) => {
      event.waitUntil = resolve;
      self.dispatchEvent(event);
    });
  }, JSON.stringify(pushes[0]));
  const shown = () =>
    worker.evaluate(async () =>
      (await self.registration.getNotifications()).map((notification) => [
        notification.title,
        notification.body,
      ]),
    );
  await expect.poll(shown).toEqual([["Table M-03", "They are calling you."]]);
  await worker.evaluate(async () => {
    // Only a real tap may bring a window to the front.
    WindowClient.prototype.focus = () => undefined;
    const [notification] = await self.registration.getNotifications();
    self.dispatchEvent(new NotificationEvent("notificationclick", { notification }));
  });
  await sees(dialog(page), "M-03");
  await press(page, "On my way");
});
