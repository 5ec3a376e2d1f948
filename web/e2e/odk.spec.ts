// XLSForms in the field app and in the console.

import { createHash, randomBytes } from "node:crypto";
import { readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { PHOTO } from "./answering";
import { entriesOf, field, workbook } from "./forms";
import { button, dialog, expect, go, installed, look, press, sees, test } from "./harness";

const MEGABYTE = 1024 * 1024;
const PICTURE = readFileSync(`${import.meta.dirname}/../public/icon-192.png`);
/** A WAV file: four samples of silence. */
const SOUND = Buffer.from(
  "UklGRigAAABXQVZFZm10IBAAAAABAAEAQB8AAEAfAAABAAgAZGF0YQQAAACAgICA",
  "base64",
);
const OCTETS = "application/octet-stream";

/** From rows that are objects, to a heading and rows of cells. */
function sheet(rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  return [columns, ...rows.map((row) => columns.map((column) => row[column] ?? null))];
}

const ask = (type, name, label?, more = {}) => ({ type, name, label, ...more });
const choice = (list_name, name, label, more = {}) => ({ list_name, name, label, ...more });

function xlsform(form_title, { survey, choices = [], settings = {} }) {
  return workbook({
    survey: sheet(survey),
    ...(choices.length ? { choices: sheet(choices) } : {}),
    settings: sheet([{ form_title, ...settings }]),
  });
}

async function importForm(stack, title, sheets) {
  const report = await stack.call("POST", "/forms/import", xlsform(title, sheets));
  expect(report.warnings.filter(({ name }) => name !== "media")).toEqual([]);
  return report.published;
}

const question = (page, path) => page.locator(`[data-path="${path}"]`);
const tap = (page, path, label) => question(page, path).getByText(label, { exact: true }).click();
const isDrawn = (image) =>
  expect.poll(() => image.evaluate((image) => image.naturalWidth)).toBeGreaterThan(0);

async function finishAndSend(page, stack, form) {
  await press(page, "Finish");
  await press(page, "Sync now (1)");
  await sees(page, "Everything is up to date");
  await expect.poll(() => entriesOf(stack, form)).toHaveLength(1);
  const [entry] = await entriesOf(stack, form);
  return entry;
}

async function download(page, start) {
  const [file] = await Promise.all([page.waitForEvent("download"), start()]);
  return readFileSync(await file.path());
}

const storedAttachments = (page) =>
  page.evaluate(async () => {
    const resultOf = (request) =>
      new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
    const db = await resultOf(indexedDB.open("bitacora"));
    const keys = await resultOf(db.transaction("kept").objectStore("kept").getAllKeys());
    db.close();
    return keys.filter((key) => key.startsWith("attachment ")).length;
  });

test.beforeAll(({ stack }) => stack.hire("surveyor", "COLLECTOR"));

test("defaults, triggers and the tapped order mean what they do in Collect", async ({
  open,
  stack,
}) => {
  const form = await importForm(stack, "Sacks", {
    survey: [
      ask("start", "start"),
      ask("end", "end"),
      ask("calculate", "days", null, {
        calculation: "decimal-date-time(${end}) - decimal-date-time(${start})",
      }),
      ask("text", "buyer", "Buyer", { default: "${last-saved#buyer}" }),
      ask("integer", "sacks", "Sacks"),
      ask("integer", "kg_each", "Kilos each", { default: "50", read_only: "yes", required: "yes" }),
      ask("calculate", "kg", null, { calculation: "${sacks} * ${kg_each}" }),
      ask("integer", "price", "Price", { trigger: "${sacks}", calculation: "${sacks} * 10" }),
      ask("background-geopoint", "place", null, { trigger: "${sacks}" }),
      ask("select_multiple pests", "pests", "Pests"),
      ask("text", "rust_notes", "About the rust", {
        relevant: "selected-at(${pests}, 0) = 'rust'",
      }),
      ask("text", "borer_notes", "About the borer", {
        relevant: "selected-at(${pests}, 0) = 'borer'",
      }),
      ask("select_one regions", "region", "Region"),
      ask("select_one towns", "town", "Town", { choice_filter: "region = ${region}" }),
      ask("calculate", "town_name", null, { calculation: "jr:choice-name(${town}, '${town}')" }),
      ask("dateTime", "weighed", "Weighed at"),
      ask("begin_repeat", "pickers", "Picker"),
      ask("text", "picker", "Name"),
      ask("end_repeat"),
      ask("select_one ${picker}", "foreman", "Foreman"),
    ],
    choices: [
      choice("pests", "borer", "Borer"),
      choice("pests", "rust", "Rust"),
      choice("regions", "north", "North"),
      choice("regions", "south", "South"),
      choice("towns", "main", "Northtown", { region: "north" }),
      choice("towns", "main", "Southtown", { region: "south" }),
    ],
    settings: { instance_name: "concat(${buyer}, ' ', ${kg})", allow_choice_duplicates: "yes" },
  });
  const page = await open("/field/", {
    as: "surveyor",
    timezoneId: "America/Guatemala",
    permissions: ["geolocation"],
    geolocation: { latitude: 14.5, longitude: -90.5 },
  });
  await press(page, "Sacks");
  await expect(page.getByLabel("Kilos each")).toHaveText("50");
  await page.getByLabel("Buyer").fill("Ixchel");
  await page.getByLabel("Sacks").fill("4");
  await expect(page.getByLabel("Price")).toHaveValue("40");
  await tap(page, "pests", "Borer");
  await page.getByLabel("About the borer").fill("Hidden later");
  await tap(page, "pests", "Borer");
  await tap(page, "pests", "Rust");
  await tap(page, "pests", "Borer");
  await page.getByLabel("About the rust").fill("On the leaves");
  await tap(page, "region", "South");
  await tap(page, "town", "Southtown");
  await page.getByLabel("Weighed at").fill("2026-03-14T06:30");
  await page.getByLabel("Name").fill("Ana");
  await press(page, "Add a row");
  await press(page, "Add a row");
  await page.getByLabel("Name").last().fill("Cruz");
  await tap(page, "foreman", "Cruz");
  await press(page, "Close");
  await sees(page, "Ixchel 200 · Sacks");
  await page.getByRole("link", { name: "Resume" }).click();

  const entry = await finishAndSend(page, stack, form);
  expect(entry).toMatchObject({ flags: [], set_aside: [] });
  expect(entry.answers).toMatchObject({
    kg_each: 50,
    kg: 200,
    price: 40,
    place: { latitude: 14.5 },
    pests: ["rust", "borer"],
    rust_notes: "On the leaves",
    town_name: "Southtown",
    weighed: "2026-03-14T06:30:00-06:00",
    pickers: [{ picker: "Ana" }, {}, { picker: "Cruz" }],
    foreman: "Cruz",
  });
  await sees(page, "Ixchel 200 · Sacks");

  await go(page, "Forms");
  await press(page, "Sacks");
  await expect(page.getByLabel("Buyer")).toHaveValue("Ixchel");
});

test("a typed number is never read as another", async ({ open, stack }) => {
  const form = await importForm(stack, "Weights", {
    survey: [ask("integer", "plants", "Plants"), ask("decimal", "tons", "Tons")],
  });
  const page = await open("/field/", { as: "surveyor" });
  await press(page, "Weights");
  const refusals = {
    "2.5": "It must be a whole number",
    "12 kg": "Type a number",
    "2,000": "Choose which number",
  };
  for (const [typed, refusal] of Object.entries(refusals)) {
    await page.getByLabel("Plants").fill(typed);
    await press(page, "Finish");
    await sees(question(page, "plants"), refusal);
  }
  await sees(page, "Saved");
  await page.reload();
  await page.getByLabel("Tons").fill("1.250");
  await look(page, "field-ambiguous-number");
  await press(question(page, "plants"), /^2000 /);
  await press(question(page, "tons"), /^1\.25 /);

  const entry = await finishAndSend(page, stack, form);
  expect(entry.answers).toEqual({ plants: 2000, tons: 1.25 });
});

test("an answer typed key by key means what it would whole", async ({ open, stack }) => {
  const form = await importForm(stack, "Keys", {
    survey: [
      ask("integer", "age", "Age"),
      ask("calculate", "first_age", null, { calculation: "once(${age})" }),
      ask("text", "village", "Village", { calculation: "concat('V', ${age})" }),
      ask("text", "remark", "Remark", { calculation: "once('ok')" }),
      ask("integer", "n", "How many"),
      ask("begin_repeat", "plots", "Plot", { repeat_count: "${n}" }),
      ask("integer", "of", "Of", { default: "${n}" }),
      ask("end_repeat"),
    ],
  });
  const page = await open("/field/", { as: "surveyor" });
  await press(page, "Keys");
  const type = async (path, erased, text) => {
    const input = question(page, path).locator("input");
    await input.press("End");
    for (let n = 0; n < erased; n++) {
      await input.press("Backspace");
    }
    await input.pressSequentially(text);
  };
  await type("age", 0, "34");
  await type("village", 3, "Xela");
  await type("remark", 2, "late");
  await type("n", 0, "12");

  const entry = await finishAndSend(page, stack, form);
  expect(entry.answers).toEqual({
    age: 34,
    first_age: 34,
    village: "Xela",
    remark: "late",
    n: 12,
    plots: Array(12).fill({ of: 12 }),
  });
});

test("a large file is uploaded in parts, across a lost signal and a reload", async ({
  open,
  stack,
}, testInfo) => {
  const form = await importForm(stack, "Clips", {
    survey: [ask("text", "title", "Title"), ask("video", "clip", "Clip")],
  });
  const page = await open("/field/", { as: "surveyor", expectsRefusals: true });
  await press(page, "Clips");
  await installed(page);
  await page.getByLabel("Title").fill("The mill");
  const input = page.locator("input[type=file]");
  const tooLarge = testInfo.outputPath("long.mp4");
  writeFileSync(tooLarge, "");
  truncateSync(tooLarge, 100 * MEGABYTE + 1);
  await input.setInputFiles(tooLarge);
  await sees(page, "The file is over 100 MB");
  const clip = randomBytes(3.5 * MEGABYTE);
  const original = testInfo.outputPath("clip.mp4");
  writeFileSync(original, clip);
  await input.setInputFiles(original);
  await sees(page, "File attached · 3.5 MB");
  // The collector frees space in the phone's gallery.
  rmSync(original);
  await press(page, "Finish");

  const sentParts = [];
  let hasSignal = false;
  await page.context().route(/\/uploads\/\w+\/\d+$/, (route) => {
    const part = Number(route.request().url().split("/").at(-1));
    if (part >= 2 && !hasSignal) {
      return route.abort();
    }
    sentParts.push(part);
    return route.continue();
  });
  await press(page, "Sync now (1)");
  await sees(page, "Still not sent: 1");
  await page.context().setOffline(true);
  await page.reload();
  await sees(page, "Files still to send: 1 (1.5 MB)");
  await look(page, "field-uploading");
  expect(await storedAttachments(page)).toBe(1);

  const office = await open("/console/entries", { as: "admin" });
  await press(office.getByRole("row", { name: "Clips" }), "View");
  await sees(dialog(office), "Still to be uploaded");

  hasSignal = true;
  await page.context().setOffline(false);
  await press(page, "Sync now (1)");
  await sees(page, "Sent (1)");
  expect(sentParts).toEqual([0, 1, 2, 3]);
  await expect.poll(() => storedAttachments(page)).toBe(0);
  const stored = await download(office, () => press(dialog(office), "Download"));
  const hashOf = (bytes) => createHash("sha256").update(bytes).digest("hex");
  expect(hashOf(stored)).toBe(hashOf(clip));
  expect(await entriesOf(stack, form)).toMatchObject([
    { revision: 1, answers: { title: "The mill" }, awaited_attachments: [] },
  ]);
});

test("a reviewer sees what was set aside, and a correction changes nothing else", async ({
  open,
  stack,
}) => {
  const published = await importForm(stack, "Cuts", {
    survey: [
      ask("integer", "loads", "Loads"),
      ask("text", "crew", "Crew", { default: "Day" }),
      ask("text", "excuse", "Why none?", { relevant: "${loads} = 0" }),
      ask("calculate", "tons", null, { calculation: "${loads} * 20" }),
      ask("calculate", "seen", null, { calculation: "now()" }),
    ],
  });
  const form = await stack.call("GET", `/forms/${published.id_formulario}/tree`);
  const seen = "2026-03-14T06:30:00.000-06:00";
  await stack.call("POST", "/forms/entries", {
    form_id: form.id_formulario,
    index_version_id: form.version_vigente.id_index_version,
    filled_at_local: "2026-03-14T06:30:00-06:00",
    status: "ready_to_submit",
    fill_json: { [form.paginas[0].id_pagina]: { loads: 3, excuse: "Rain", tons: 61, seen } },
  });
  const [before] = await entriesOf(stack, form);

  const office = await open("/console/entries", { as: "admin" });
  const row = office.getByRole("row", { name: "Cuts" });
  await sees(row, "Answers set aside");
  await press(row, "View");
  const setAside = office.getByRole("region", { name: "Answers set aside" });
  await expect(setAside.getByRole("row", { name: "excuse" })).toContainText(/Rain.*—.*hides/);
  await expect(setAside.getByRole("row", { name: "tons" })).toContainText(/61.*60.*calculated/);
  await look(office, "console-set-aside");

  await press(office, "Correct");
  await dialog(office).getByLabel("Loads").fill("4");
  await press(office, "Finish");
  await press(office, "Save");
  await sees(office, "Revision 2");
  const [after] = await entriesOf(stack, form);
  expect(after.answers).toEqual({ ...before.answers, loads: 4, tons: 80 });
});

test("a workbook's pictures are uploaded in the console, and shown offline", async ({
  open,
  stack,
}) => {
  const buffer = xlsform("Leaves", {
    survey: [
      ask("begin_group", "plant", "Plant"),
      ask("begin_group", "leaf", "The leaf"),
      ask("select_one signs", "sign", "Sign", {
        image: "leaf.png",
        "big-image": "leaf.png",
        appearance: "columns-2 no-buttons",
        guidance_hint: "Look underneath",
      }),
      ask("end_group"),
      ask("end_group"),
    ],
    choices: [
      choice("signs", "spots", "Spots", { image: "spots.png" }),
      choice("signs", "holes", "Holes", { image: "holes.png" }),
    ],
  });
  const office = await open("/console/forms/new", { as: "admin" });
  await office
    .locator("input[type=file]")
    .setInputFiles({ name: "leaves.xlsx", mimeType: OCTETS, buffer });
  await sees(office, "Sign");
  await press(office, "Publish");
  await expect(office.getByText("Missing")).toHaveCount(3);
  await look(office, "console-form-media");
  const pictures = ["leaf.png", "spots.png", "holes.png"].map((name) => ({
    name,
    mimeType: "image/png",
    buffer: PICTURE,
  }));
  await office.locator("input[multiple]").setInputFiles(pictures);
  await expect(office.getByText("Missing")).toHaveCount(0);
  expect(await download(office, () => press(office, "XLSForm"))).toEqual(buffer);
  expect(String(await download(office, () => press(office, "XForm")))).toContain("leaf.png");

  const formPath = `/forms/${office.url().split("/").at(-1)}/tree`;
  const imported = await stack.call("GET", formPath);
  await office.getByRole("link", { name: "Edit" }).click();
  await press(office, "Edit: Sign");
  await expect(dialog(office).getByRole("option", { name: "Yes or no" })).toHaveCount(0);
  await dialog(office).getByLabel("Help").fill("Choose one");
  await press(dialog(office), "Save");
  await press(office, "Publish");
  await sees(office, "Version 2");
  const edited = await stack.call("GET", formPath);
  expect(edited.xlsform).toEqual(imported.xlsform);
  expect(edited.paginas[0].campos[0].config).toEqual(imported.paginas[0].campos[0].config);

  const page = await open("/field/", { as: "surveyor", expectsRefusals: true });
  await press(page, "Sync now");
  await sees(page, "Everything is up to date");
  await installed(page);
  await page.context().setOffline(true);
  await page.reload();
  await press(page, "Leaves");
  await sees(page.getByRole("heading"), "The leaf");
  await isDrawn(page.getByRole("img", { name: "Sign" }));
  await isDrawn(page.getByRole("img", { name: "Spots" }));
  await page.getByRole("img", { name: "Holes" }).click();
  await expect(page.getByRole("radio", { name: "Holes" })).toBeChecked();
  await page.getByText("Guidance").click();
  await sees(page, "Look underneath");
  await look(page, "field-label-media");
  await press(page, "Enlarge the picture");
  await isDrawn(dialog(page).getByRole("img", { name: "Sign" }));
});

test("a label's sound is played offline", async ({ open, stack }) => {
  const form = await importForm(stack, "Sounds", {
    survey: [ask("note", "welcome", "Welcome", { audio: "welcome.wav" })],
  });
  await stack.call("PUT", `/forms/${form.id_formulario}/media/welcome.wav`, SOUND);
  const page = await open("/field/", { as: "surveyor", expectsRefusals: true });
  await press(page, "Sync now");
  await sees(page, "Everything is up to date");
  await page.context().setOffline(true);
  await press(page, "Sounds");
  await expect(page.locator("audio")).toHaveJSProperty("duration", 4 / 8000);
});

test("appearances, parameters and shapes have their own inputs", async ({ open, stack }) => {
  const moods = ["Very bad", "Bad", "Neither", "Good", "Very good"];
  const form = await importForm(stack, "Looks", {
    survey: [
      ask("begin_group", "choosing", "Choosing", { appearance: "field-list" }),
      ask("select_one moods", "likert", "Mood", { appearance: "likert" }),
      ask("select_one moods", "minimal", "Folded", { appearance: "minimal autocomplete" }),
      ask("select_multiple moods", "packed", "Packed", {
        appearance: "columns-pack",
        parameters: "randomize=true",
      }),
      ask("range", "stars", "Stars", { appearance: "rating", parameters: "start=1 end=5" }),
      ask("end_group"),
      ask("begin_group", "typing", "Typing"),
      ask("range", "slid", "Slid", { parameters: "start=0.5 end=0.1 step=-0.1" }),
      ask("range", "picked", "Picked", { appearance: "picker" }),
      ask("date", "sown", "Sown", { appearance: "month-year" }),
      ask("date", "cut", "Cut", { appearance: "no-calendar" }),
      ask("integer", "stalks", "Stalks", { appearance: "thousands-sep" }),
      ask("text", "pin", "PIN", { appearance: "masked numbers" }),
      ask("end_group"),
      ask("begin_group", "walking", "Walking"),
      ask("geoshape", "plot", "Plot"),
      ask("geopoint", "gate", "Gate", { parameters: "capture-accuracy=5 warning-accuracy=10" }),
      ask("image", "photo", "Photo", { appearance: "new-front", parameters: "max-pixels=64" }),
      ask("end_group"),
    ],
    choices: moods.map((label, index) => choice("moods", `m${index}`, label)),
  });
  const page = await open("/field/", { as: "surveyor", permissions: ["geolocation"] });
  await press(page, "Looks");
  await tap(page, "likert", "Good");
  await press(page, "Choose");
  await page.getByLabel("Search").fill("neith");
  await tap(page, "minimal", "Neither");
  await tap(page, "packed", "Bad");
  await press(question(page, "stars"), "4");
  await look(page, "field-appearances");
  await press(page, "Next");

  await page.getByRole("slider").fill("2");
  await question(page, "picked").getByRole("combobox").selectOption("7");
  await question(page, "sown").getByLabel("Year").selectOption("2024");
  await question(page, "sown").getByLabel("Month").selectOption("May");
  await question(page, "cut").getByLabel("Year").selectOption("2024");
  await question(page, "cut").getByLabel("Day").selectOption("31");
  await question(page, "cut").getByLabel("Month").selectOption("February");
  await page.getByLabel("Stalks").fill("1234567");
  await page.getByLabel("PIN").fill("0042");
  await expect(page.getByLabel("Stalks")).toHaveValue("1\u202f234\u202f567");
  await look(page, "field-ranges-and-dates");
  await press(page, "Next");

  const corners = [
    [14.5, -90.5],
    [14.9, -90.9],
    [14.501, -90.5],
    [14.501, -90.499],
  ];
  for (const [index, [latitude, longitude]] of corners.entries()) {
    await page.context().setGeolocation({ latitude, longitude, accuracy: 20 });
    await press(page, "Add my position");
    await expect(button(page, `Remove point ${index + 1}`)).toBeVisible();
    if (index === 0) {
      await sees(page, "Add at least 3 points");
    }
  }
  await press(page, "Remove point 2");
  await sees(page, "A closed area of");
  await press(page, "Get location");
  await sees(page, "Now ± 20 m. Waiting for ± 5 m.");
  await press(page, "Use this location");
  await sees(page, "The accuracy is worse than 10 m");
  await look(page, "field-shape");
  const camera = page.locator("input[type=file][capture=user]");
  await camera.setInputFiles({ ...PHOTO, buffer: PICTURE });
  await expect(page.getByRole("img", { name: "Photo" })).toHaveJSProperty("naturalWidth", 64);

  const entry = await finishAndSend(page, stack, form);
  expect(entry).toMatchObject({ flags: [], awaited_attachments: [] });
  expect(entry.answers).toMatchObject({
    likert: "m3",
    minimal: "m2",
    packed: ["m1"],
    stars: 4,
    slid: 0.3,
    picked: 7,
    sown: "2024-05-01",
    cut: "2024-02-29",
    stalks: 1234567,
    pin: "0042",
    plot: "14.5 -90.5 0 20;14.501 -90.5 0 20;14.501 -90.499 0 20;14.5 -90.5 0 20",
    gate: { accuracy: 20 },
    photo: { media_type: "image/jpeg" },
  });

  const office = await open(`/console/forms/${form.id_formulario}`, { as: "admin" });
  await press(office, "Export");
  await office.getByLabel("Format").selectOption("csv");
  await office.getByLabel("Choices as labels").selectOption({ index: 1 });
  for (const option of [
    "A column for each choice",
    "Add columns for UTC offsets",
    "Exact values",
  ]) {
    await office.getByLabel(option).check();
  }
  await look(office, "console-export");
  const csv = String(await download(office, () => press(dialog(office), "Download")));
  expect(csv).toContain("Neither");
  expect(csv).toContain("POLYGON");
  expect(csv).toMatch(/packed\Wm4/);
});

test("a question that depends on a no is shown for No, and not for Yes", async ({
  open,
  stack,
}) => {
  const campos = [
    field("Irrigated", "boolean"),
    field("Why not", "string", { relevant: "${irrigated} = 'no'" }),
  ];
  const form = await stack.call("POST", "/forms", {
    nombre: "Water",
    paginas: [{ nombre: "Water", campos }],
  });
  const page = await open("/field/", { as: "surveyor" });
  await press(page, "Water");
  await tap(page, "irrigated", "Yes");
  await expect(page.getByRole("radio", { name: "Yes" })).toBeChecked();
  await expect(page.getByLabel("Why not")).toBeHidden();
  await tap(page, "irrigated", "No");
  await page.getByLabel("Why not").fill("No pump");

  const entry = await finishAndSend(page, stack, form);
  expect(entry.answers).toEqual({ irrigated: false, why_not: "No pump" });
});

test("a dataset may be GeoJSON, and its doubtful cells are named", async ({ open }) => {
  const office = await open("/console/datasets", { as: "admin" });
  const upload = async (name, text) => {
    const input = office.locator("input[type=file]").first();
    await input.setInputFiles({ name, mimeType: OCTETS, buffer: Buffer.from(text) });
    await press(dialog(office), "Publish");
  };
  const well = {
    type: "Feature",
    geometry: { type: "Point", coordinates: [-90.5, 14.5] },
    properties: { id: "w1", title: "Old well" },
  };
  await upload("wells.geojson", JSON.stringify({ type: "FeatureCollection", features: [well] }));
  await expect(office.getByRole("row", { name: "wells" })).toContainText("geometry");

  await upload("rates.csv", 'name,rate\na,"2,5"\nb,"3,5"\n');
  await sees(office.getByRole("dialog", { name: "Warnings from the import" }), "2,5");
});
