import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { answerPage, sign } from "./answering";
import { entriesOf, field, workbook } from "./forms";
import {
  button,
  dialog,
  expect,
  go,
  installed,
  logIn,
  look,
  PHONE,
  press,
  sees,
  test,
} from "./harness";

test.beforeAll(({ stack }) => stack.hire("collector", "COLLECTOR"));

test("a form is filled offline across a closed browser, and a lost answer leaves exactly one entry", async ({
  playwright,
  launchOptions,
  stack,
  watch,
}) => {
  const plots = [
    field(
      "Area",
      "number",
      { unit: "ha", constraint: ". > 0", constraint_message: "More than zero" },
      { requerido: true },
    ),
  ];
  const form = await stack.call("POST", "/forms", {
    nombre: "Harvest",
    categoria: "Cane",
    periodicidad: 7,
    paginas: [
      { nombre: "Farm", campos: [field("Owner", "string", {}, { requerido: true })] },
      {
        nombre: "Land",
        campos: [
          field("Plot", "group", {}, { campos: plots }),
          field("Total", "calc", { expression: "sum(${area})" }),
        ],
      },
      { nombre: "Consent", campos: [field("Signature", "firm", {}, { requerido: true })] },
    ],
  });
  const profile = mkdtempSync(`${tmpdir()}/bitacora-browser-`);
  const launch = async (offline) => {
    const context = await playwright.chromium.launchPersistentContext(profile, {
      ...launchOptions,
      ...PHONE,
      locale: "en",
      baseURL: stack.url,
      offline,
    });
    watch(context, true);
    await context.pages()[0].goto("/field/");
    return context.pages()[0];
  };
  let page = await launch(false);
  try {
    await look(page, "field-login");
    await logIn(page, "collector");
    await sees(page, "Harvest");
    await installed(page);
    await page.context().setOffline(true);
    await look(page, "field-forms");
    await button(page, /^Harvest/)
      .first()
      .click();
    await press(page, "Next");
    await expect(page.locator("[data-path=owner]")).toContainText("It is required.");
    await page.getByLabel("Owner").fill("Núñez");
    await press(page, "Next");
    for (const area of ["2,5", "0"]) {
      await press(page, "Add a row");
      await page.getByLabel("Area").last().fill(area);
    }
    await sees(page.getByRole("group", { name: "Plot 2" }), "More than zero");
    await look(page, "field-rows");
    await page.getByLabel("Area").last().fill("4");
    await expect(page.getByLabel("Total")).toHaveText("6.5");
    await sees(page, "Saved");
    await page.context().close();

    page = await launch(true);
    await sees(page, "Page 2 of 3");
    await expect(page.getByLabel("Area").first()).toHaveValue("2.5");
    await press(page, "Next");
    await sign(page, page.locator("canvas"));
    await look(page, "field-signature");
    await press(page, "Finish");
    await sees(page, "Ready to send (1)");
    await look(page, "field-entries");

    const loseResponse = async (route) => {
      await route.fetch();
      await route.abort();
    };
    await page.context().route("**/forms/entries", loseResponse, { times: 1 });
    await page.context().setOffline(false);
    expect(await entriesOf(stack, form)).toEqual([]);
    await press(page, "Sync now (1)");
    await sees(page, "Still not sent: 1");
    await expect.poll(() => entriesOf(stack, form)).toHaveLength(1);
    await press(page, "Sync now (1)");
    await sees(page, "Sent (1)");
    await expect(page.getByText("Drafts")).toBeHidden();
    expect(await entriesOf(stack, form)).toMatchObject([
      {
        revision: 1,
        answers: {
          owner: "Núñez",
          plot: [{ area: 2.5 }, { area: 4 }],
          total: 6.5,
          signature: { media_type: "image/png" },
        },
      },
    ]);
    await go(page, "Device");
    await sees(page, "The device saves and reads correctly");
    await look(page, "field-device");
  } finally {
    await page.context().close();
    rmSync(profile, { recursive: true });
  }
});

test("a form is imported, published, filled after a QR login, sent back, corrected and approved", async ({
  open,
  stack,
}) => {
  const office = await open("/console/forms", { as: "admin" });
  await office.getByRole("link", { name: "New form" }).click();
  const buffer = workbook({
    survey: [
      ["type", "name", "label", "required"],
      ["integer", "depth", "Depth", "yes"],
      ["select_one state", "state", "State"],
      ["image", "photo", "Photo"],
      ["start", "start"],
      ["end", "end"],
    ],
    choices: [
      ["list_name", "name", "label"],
      ["state", "dry", "Dry"],
      ["state", "wet", "Wet"],
    ],
    settings: [["form_title"], ["Wells"]],
  });
  await office
    .locator("input[type=file]")
    .setInputFiles({ name: "wells.xlsx", mimeType: "application/octet-stream", buffer });
  await sees(office, "Depth");
  await look(office, "console-builder");
  await press(office, "Preview");
  await sees(dialog(office), "Dry");
  await look(office, "console-preview");
  await press(dialog(office), "Close");
  await press(office, "Publish");
  await sees(office, "Version 1");
  await look(office, "console-form");

  await go(office, "Staff");
  await press(office, "Login code: collector");
  await look(office, "console-login-code");
  const code = await dialog(office).locator("img").screenshot();
  await press(dialog(office), "Close");
  await go(office, "Entries");
  const phone = await open("/field/");
  await press(phone, "Log in with a QR code");
  await phone
    .locator("input[type=file]")
    .setInputFiles({ name: "code.png", mimeType: "image/png", buffer: code });
  await go(phone, "Device");
  await phone.getByLabel("Send finished entries").check();
  await go(phone, "Forms");
  await press(phone, "Wells");
  await sees(phone, "Depth");
  await answerPage(phone);
  await press(phone, "Finish");

  await press(office.getByRole("row", { name: "Wells" }), "View");
  await expect(office.getByRole("img", { name: "Photo" })).toBeVisible();
  await press(office, "Reject");
  await office.getByLabel("Comment").fill("Measure it again");
  await press(office.getByRole("dialog", { name: "Reject" }), "Reject");
  await sees(dialog(office), "Rejected");
  await phone.reload();
  await sees(phone, "Measure it again");
  await press(phone, "Edit");
  await phone.getByLabel("Depth").fill("12");
  await press(phone, "Finish");
  await sees(office, "Revision 2");
  await press(office, "Correct");
  await dialog(office).getByText("Wet").click();
  await press(office, "Finish");
  await press(office, "Save");
  await expect(dialog(office).getByRole("row", { name: "state" })).toContainText(/dry.*wet/);
  await press(office, "Approve");
  await sees(dialog(office), "Approved");
  await look(office, "console-entry");
  const forms = await stack.call("GET", "/forms");
  const form = forms.find((form) => form.nombre === "Wells");
  const stamp = expect.stringMatching(/^\d{4}-/);
  expect(await entriesOf(stack, form)).toMatchObject([
    {
      review: "approved",
      revision: 3,
      answers: {
        depth: 12,
        state: "wet",
        start: stamp,
        end: stamp,
        photo: { media_type: "image/jpeg" },
      },
    },
  ]);
});

test("every class of field is answered, and one person's entry is never sent as another's", async ({
  open,
  stack,
}) => {
  const farms = Array.from({ length: 500 }, (_, index) => `0${index},Finca ${index}\n`);
  const csv = Buffer.from(`code,name\n${farms.join("")}`);
  await stack.call("POST", "/api/admin/datasets?nombre=farms", csv);
  const plain = [
    "string",
    "number",
    "boolean",
    "date",
    "hour",
    "datetime",
    "gps",
    "firm",
    "photo",
    "file",
  ].map((fieldClass) => field(`A ${fieldClass}`, fieldClass));
  const choices = ["list", "multi"].map((fieldClass) =>
    field(`A ${fieldClass}`, fieldClass, { items: ["red", "green"] }),
  );
  const campos = [
    field("Farm", "dataset", {
      dataset: { nombre: "farms", key_column: "code", label_column: "name" },
    }),
    ...choices,
    ...plain,
  ];
  const form = await stack.call("POST", "/forms", {
    nombre: "Everything",
    paginas: [{ nombre: "All", campos }],
  });
  const page = await open("/field/", {
    as: "collector",
    expectsRefusals: true,
    permissions: ["geolocation"],
    geolocation: { latitude: 14.5, longitude: -90.5, accuracy: 8 },
  });
  await press(page, "Everything");
  await page.getByLabel("Search").fill("finca 499");
  await answerPage(page);
  await look(page, "field-captures");
  await page.getByText("Page 1 of 1").scrollIntoViewIfNeeded();
  await look(page, "field-choices");
  await press(page, "Finish");
  await press(page, "See answers");
  await sees(dialog(page), "Finca 499");
  await look(page, "field-answers");
  await press(dialog(page), "Close");

  const switchUser = async (name) => {
    await go(page, "Device");
    await Promise.all([page.waitForResponse(/logout/), press(page, "Log out")]);
    await logIn(page, name);
  };
  await switchUser("manager");
  await press(page, "Sync now");
  await sees(page, "Everything is up to date");
  expect(await entriesOf(stack, form)).toEqual([]);
  await switchUser("collector");
  await press(page, "Sync now (1)");
  await expect
    .poll(() => entriesOf(stack, form))
    .toMatchObject([{ answers: { farm: "0499", a_gps: { latitude: 14.5 } } }]);
  const [entry] = await entriesOf(stack, form);
  expect(Object.keys(entry.answers).sort()).toEqual(
    campos.map((question) => question.nombre_interno).sort(),
  );
});
