// Filling in a form that the test knows nothing about, as a hurried person would.

import { button } from "./harness";

/** One red pixel. */
export const PHOTO = {
  name: "photo.png",
  mimeType: "image/png",
  buffer: Buffer.from(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==",
    "base64",
  ),
};
const TRIES = {
  text: ["1", "30", "2", "5", "0", "Ana", "55512345", "2020"],
  date: ["2026-03-14", "1990-01-01"],
  time: ["06:30"],
  "datetime-local": ["2026-03-14T06:30"],
};

export async function sign(page, canvas) {
  await canvas.hover({ position: { x: 30, y: 100 } });
  await page.mouse.down();
  for (const x of [70, 110, 150, 220]) await canvas.hover({ position: { x, y: 40 + (x % 80) } });
  await page.mouse.up();
}

async function answer(page, question, attempt) {
  const has = async (selector) => (await question.locator(selector).count()) > 0;
  if (await has(".question")) return;
  if (await has("canvas")) return sign(page, question.locator("canvas"));
  if (await has("input[type=file]"))
    return question
      .locator("input[type=file]")
      .setInputFiles(PHOTO)
      .then(() => button(question, "Clear").waitFor());
  if (await button(question, "Get location").count())
    return button(question, "Get location")
      .click()
      .then(() => question.getByText("±").waitFor());
  if (await button(question, "Add a row").count()) return button(question, "Add a row").click();
  const choices = question.locator(".choice");
  if (await choices.count()) return choices.nth(attempt % (await choices.count())).click();
  if (!(await has("input, textarea"))) return;
  const box = question.locator("input, textarea").first();
  const tries = TRIES[await box.getAttribute("type")] ?? TRIES.text;
  await box.fill(tries[attempt % tries.length]);
}

/** Answers each question on the page, and again while it has a fault. Returns how many it met. */
export async function answerPage(page) {
  const attempts = new Map();
  for (;;) {
    const all = await page
      .locator(".question")
      .evaluateAll((all) => all.map((it) => [it.dataset.path, it.dataset.fault === "true"]));
    const [path] = all.find(([path, isFaulty]) => !attempts.has(path) || (isFaulty && attempts.get(path) < 8)) ?? [];
    if (!path) return attempts.size;
    attempts.set(path, (attempts.get(path) ?? -1) + 1);
    await answer(page, page.locator(`[data-path="${path}"]`), attempts.get(path));
  }
}
