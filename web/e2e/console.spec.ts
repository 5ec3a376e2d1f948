import { button, dialog, expect, go, logIn, look, press, sees, sit, test } from "./harness";

test("an order reaches the kitchen, and is served, discounted, split, paid and refunded", async ({
  open,
  stack,
}) => {
  const floor = await open("/console/floor", { as: "manager" });
  const kitchen = await open("/console/", { as: "kitchen" });
  await press(floor, /^M-02/);
  await press(floor, "Seat party");
  await press(floor, "Take an order");
  for (const dish of [/^Pepián/, /^Pepián/, /^Horchata/]) {
    await press(floor, dish);
  }
  await press(floor, "Notes: Pepián de pollo");
  await floor.getByRole("textbox", { name: "Notes" }).fill("No chilli");
  await press(floor, /^Save/);
  await look(floor, "console-order");
  await press(floor, /^Send order/);
  await press(floor, "Send to kitchen");

  const ticket = button(kitchen, /M-02.*Pepián/);
  await expect(ticket).toContainText(/2 × Pepián de pollo.*No chilli.*Ajonjolí/);
  await press(kitchen, /M-02.*Horchata.*Start/);
  await look(kitchen, "console-kitchen-busy");
  for (const step of [/Horchata.*Ready$/, /M-02.*Pepián.*Start$/, /M-02.*Pepián.*Ready$/]) {
    await press(kitchen, step);
  }
  await expect(button(floor, "Mark served")).toBeVisible();
  await look(floor, "console-party");
  await press(floor, "Mark served");
  await expect(ticket).toBeHidden();

  await floor.getByRole("tab", { name: "Check" }).click();
  await press(floor, "Ask for the check");
  await press(floor, "Discount");
  await floor.getByLabel("Amount").fill("5,00");
  await floor.getByLabel("Reason").fill("A long wait");
  await press(floor, "Save");
  await sees(floor, /Q\s?160.00/);
  await press(floor, "Split");
  await sees(floor, "Share 2");
  await look(floor, "console-split");
  for (const paid of [1, 2]) {
    await button(floor.getByRole("dialog", { name: "Split" }), "Take payment")
      .first()
      .click();
    await press(floor.getByRole("dialog", { name: "Take payment" }), "Take payment");
    await expect(floor.getByRole("dialog", { name: "Split" }).getByText("Paid")).toHaveCount(paid);
  }
  await press(dialog(floor), "Close");
  await button(floor, "Refund").first().click();
  await floor.getByLabel("Amount").fill("10");
  await floor.getByLabel("Reason").fill("Cold");
  await press(floor.getByRole("dialog", { name: "Refund" }), "Refund");
  await sees(floor, "Refunded");
  await look(floor, "console-check");
  const table = await stack.table("M-02");
  const party = await table.party();
  expect([
    party.payments.map((payment) => payment.amount_cents),
    party.refunds[0].amount_cents,
  ]).toEqual([[8000, 8000], 1000]);
  await floor.emulateMedia({ media: "print" });
  await expect(floor.locator(".paper")).toContainText(/Centro.*2 × Pepián de pollo/);
  await expect(button(floor, "Close table")).toBeHidden();
  await floor.emulateMedia({ media: "screen" });
  await press(floor, "Close table");
  await expect(button(floor, /^M-02/)).toContainText("Free");
});

test("a menu is previewed and imported, and a product's name stays text everywhere", async ({
  open,
  stack,
}) => {
  const name = "<img src=x onerror=document.title=1>";
  const page = await open("/console/import", { as: "admin" });
  const buffer = Buffer.from(
    `Producto;Categoría;Precio\nAtol de elote;Calientes;12,50\nChocolate;Calientes;9\n`,
  );
  await page
    .locator("input[type=file]")
    .setInputFiles({ name: "carta.csv", mimeType: "text/csv", buffer });
  await sees(page, "New: 2.");
  await look(page, "console-import-preview");
  expect(JSON.stringify(await stack.call("GET", "/api/admin/products"))).not.toContain("Atol");
  await press(page, "Import");
  await expect(page).toHaveURL(/products/);
  await expect(page.getByRole("row", { name: "Atol de elote" })).toContainText("12.50");

  // An import strips HTML, so the name is set through the API.
  const products = await stack.call("GET", "/api/admin/products");
  const { id } = products.find((product) => product.name === "Chocolate");
  await stack.call("PATCH", `/api/admin/products/${id}`, { name });
  await page.reload();
  const diner = await open("/menu/?branch=centro");
  for (const screen of [page, diner]) {
    await sees(screen, name);
    await expect(screen.locator("img[src=x]")).toHaveCount(0);
  }
  await press(page, `Delete: ${name}`);
  await press(dialog(page), "Delete");
  await expect(page.getByText(name)).toHaveCount(0);
  await page.getByLabel("Show deleted").check();
  await expect(page.getByRole("row", { name })).toContainText("Restore");
});

test("a refusal appears beside its field, and nothing typed is lost", async ({ open }) => {
  const page = await open("/console/tables", { as: "manager", expectsRefusals: true });
  await press(page, "Add");
  await page.getByLabel("Code", { exact: true }).fill("M-01");
  await page.getByLabel("Seats").fill("7");
  await press(page, "Save");
  await expect(page.getByLabel("Code", { exact: true })).toHaveAccessibleDescription(
    /already in use/,
  );
  await look(page, "console-refusal");
  await page.getByLabel("Code", { exact: true }).fill("VIP");
  await press(page, "Save");
  await expect(page.getByRole("row", { name: "VIP" })).toContainText("7");
});

test("every kind of record can be added and edited", async ({ open }) => {
  const page = await open("/console/", { as: "admin" });
  const kinds = [
    "Sectors",
    "Categories",
    "Subcategories",
    "Allergens",
    "Ingredient groups",
    "Ingredients",
    "Recipes",
    "Cooking and flavours",
    "Products",
    "Teams",
    "Form categories",
  ];
  for (const kind of kinds) {
    await page.getByRole("link", { name: kind, exact: true }).click();
    await expect(page.getByRole("heading", { level: 1 })).toHaveText(kind);
    await press(page, "Add");
    const name = dialog(page).getByRole("textbox", { name: "Name", exact: true }).first();
    await name.fill("Aa");
    for (const choice of await dialog(page).locator("select[required]").all()) {
      await choice.selectOption({ index: 1 });
    }
    if (kind === "Products") {
      await dialog(page).getByRole("textbox", { name: "Price", exact: true }).fill("10");
      await look(page, "console-product-form");
    }
    await press(page, "Save");
    await press(page, "Edit: Aa");
    await name.fill("Ab");
    await press(page, "Save");
    await expect(page.getByRole("row", { name: /^Ab/ })).toBeVisible();
  }
});

test("an auditor replays a visit, verifies the log, and is offered nothing to change", async ({
  open,
  stack,
}) => {
  await stack.hire("auditor", "AUDITOR");
  const page = await open("/console/audit", { as: "auditor" });
  await expect(page.getByRole("link", { name: "Staff" })).toBeHidden();
  await press(page, "Verify");
  await sees(page, "The history is intact");
  for (const name of ["Download checkpoint", "Download bundle"]) {
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
    expect(await download.failure()).toBeNull();
  }
  await page.getByLabel("Event").fill("RoundSubmitted");
  await expect(page.getByRole("row").filter({ hasNotText: "RoundSubmitted" })).toHaveCount(1);
  await page.getByRole("table").getByRole("link").last().click();
  const state = page.locator("section", { hasText: "As it then stood" });
  await expect(state).toContainText("SERVED");
  await page.getByRole("slider").press("Home");
  await sees(page, "Step 1 of");
  await expect(state).not.toContainText("product_name");
  await page.getByRole("slider").press("ArrowRight");
  await expect(state).toContainText("PENDING");
  await look(page, "console-timeline");
});

test("an auditor sees a label in place of a diner's name", async ({ open, stack }) => {
  await stack.hire("inspector", "AUDITOR");
  const { branch_id } = await stack.table("M-01");
  await stack.call("POST", "/api/admin/tables", { branch_id, code: "PATIO" });
  const table = await stack.table("PATIO");
  await sit(await open(table.link, { expectsRefusals: true }), "Ximena");

  const page = await open("/console/audit", { as: "inspector" });
  await page.getByLabel("Event").fill("DinerJoined");
  await expect(page.getByRole("row").filter({ hasNotText: "DinerJoined" })).toHaveCount(1);
  await button(page, "Data").first().click();
  await expect(dialog(page)).toContainText('"[sealed]"');
  await expect(dialog(page)).not.toContainText(/Ximena|"subject"/);
  await look(page, "console-sealed-event");

  await press(dialog(page), "Close");
  await page.getByRole("table").getByRole("link").first().click();
  for (const panel of ["What changed", "As it then stood"]) {
    await expect(page.locator("section", { hasText: panel })).toContainText("[sealed]");
  }
  await expect(page.locator("body")).not.toContainText(/Ximena|"subject"/);
  await look(page, "console-sealed-timeline");
});

test("a verdict lists the files that are missing", async ({ open, stack }) => {
  const sound = await stack.call("GET", "/api/audit/verify");
  const blob = { position: 7, stream: `entry-${crypto.randomUUID()}`, hash: "ab".repeat(32) };
  const json = { ...sound, intact: false, lacks_only_blobs: true, missing_blobs: [blob] };
  const page = await open("/console/audit", { as: "admin" });
  await page.route("**/api/audit/verify", (route) => route.fulfill({ json }));
  await press(page, "Verify");
  await sees(page, "files that they refer to are missing");
  await expect(page.locator("section", { hasText: "Missing files" })).toContainText(blob.hash);
  await look(page, "console-missing-files");
});

test("nobody gets a new password or a login code for an equal", async ({ open, stack }) => {
  const { branch_id } = await stack.table("M-01");
  const demoted = await stack.hire("demoted", "MANAGER");
  const branch_roles = [{ role: "COLLECTOR", branch_id }];
  await stack.call("PATCH", `/api/admin/staff/${demoted.id}`, { branch_roles });
  await stack.hire("partner", "ADMIN");

  const manager = await open("/console/staff", { as: "manager", expectsRefusals: true });
  await press(manager, "Login code: demoted");
  await sees(manager, "This person is, or has been, your equal. Ask an admin.");

  const admin = await open("/console/staff", { as: "admin", expectsRefusals: true });
  await press(admin, "New password: partner");
  await dialog(admin).locator("input[type=password]").fill("a long new password");
  await press(admin, "Save");
  await sees(dialog(admin), "Only an operator can reset their password.");
});

test("someone who gains a role is asked to log in again", async ({ open, stack }) => {
  const { branch_id } = await stack.table("M-01");
  const cook = await stack.hire("promoted", "KITCHEN");
  const page = await open("/console/", { as: "promoted", expectsRefusals: true });
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Kitchen");

  const branch_roles = [{ role: "MANAGER", branch_id }];
  await stack.call("PATCH", `/api/admin/staff/${cook.id}`, { branch_roles });
  await expect(dialog(page).getByLabel(/^Password/)).toBeVisible();
  await logIn(page, "promoted");
  await expect(page.getByRole("link", { name: "Reports" })).toBeVisible();
});

test("a screen recovers from a restart by itself", async ({ open, stack }) => {
  const page = await open("/console/floor", { as: "manager", expectsRefusals: true });
  await expect(button(page, /^M-03/)).toContainText("Free");
  await stack.stop();
  await sees(page, "Reconnecting");
  await stack.start();
  const table = await stack.table("M-03");
  await stack.call("POST", `/api/waiter/tables/${table.id}/activate`, { diner_count: 3 });
  await expect(button(page, /^M-03/)).toContainText("Seated");
  await expect(page.getByText("Reconnecting")).toBeHidden();
});

test("no token is stored, a reload stays logged in, and one tab logs out all", async ({ open }) => {
  const first = await open("/console/", { as: "manager", expectsRefusals: true });
  const second = await first.context().newPage();
  await second.goto("/console/floor");
  await sees(second, "M-01");
  const stored = await first.evaluate(() =>
    JSON.stringify([localStorage, sessionStorage, document.cookie]),
  );
  // Every JWT starts with these characters.
  expect(stored).not.toContain("eyJ");
  await Promise.all([first.waitForResponse(/logout/), press(first, "Log out")]);
  await logIn(second, "kitchen");
  await expect(first.getByRole("heading", { level: 1 })).toHaveText("Kitchen");
  await expect(first.getByRole("link", { name: "Reports" })).toBeHidden();
});

test("the language follows the browser, defaults to Spanish, and is remembered", async ({
  open,
}) => {
  const portuguese = await open("/console/", { locale: "pt-BR" });
  await sees(portuguese, "E-mail ou usuário");
  const page = await open("/console/", { locale: "de", expectsRefusals: true });
  await page.getByLabel("Correo o usuario").fill("nobody@demo.com");
  await page.getByLabel(/^Contraseña/).fill("a wrong one");
  await press(page, "Entrar");
  await sees(page, "El usuario o la contraseña no coinciden.");
  await look(page, "console-login");
  await page.getByLabel("Idioma").selectOption("en");
  await page.reload();
  await sees(page, "Email or username");
});

for (const [colorScheme, language] of [
  ["light", "en"],
  ["dark", "es"],
]) {
  test(`every page is sound: ${colorScheme}, ${language}`, async ({ open, stack }) => {
    const page = await open("/console/", { as: "admin", colorScheme });
    await page.getByLabel("Language").selectOption(language);
    await sees(page, "M-01");
    for (const link of await page.getByRole("navigation").getByRole("link").allInnerTexts()) {
      await page.getByRole("navigation").getByRole("link", { name: link, exact: true }).click();
      await expect(page.getByRole("heading", { level: 1 })).toHaveText(link);
      await look(page, `${colorScheme}-${page.url().split("/").at(-1)}`);
    }
    await page.goto("/console/operations");
    await page.locator("input[type=password]").fill(stack.env.OPERATOR_TOKEN);
    await page.keyboard.press("Enter");
    await expect(page.getByRole("table")).toBeVisible();
    await look(page, `${colorScheme}-operations`);
    await page.goto("/");
    await sees(page, "Bitácora");
    await look(page, `${colorScheme}-home`);
  });
}

test("the QR sheet has a code for each table", async ({ open, stack }) => {
  const page = await open("/console/", { as: "manager" });
  await go(page, "Tables");
  await press(page, "QR codes");
  const tables = await stack.call("GET", "/api/admin/tables");
  await expect(dialog(page).locator("img")).toHaveCount(tables.length);
  await look(page, "console-qr");
});
