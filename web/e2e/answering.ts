// Fills in any form by trying plausible answers until each one is accepted.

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
  for (const x of [70, 110, 150, 220]) {
    await canvas.hover({ position: { x, y: 40 + (x % 80) } });
  }
  await page.mouse.up();
}

async function answer(page, question, attempt) {
  const has = async (selector) => (await question.locator(selector).count()) > 0;
  if (await has(".question")) {
    return;
  }

  if (await has(".folded[aria-expanded=false]")) {
    await question.locator(".folded").click();
  }

  if (await has("canvas")) {
    await sign(page, question.locator("canvas"));
  } else if (await has("input[type=file]")) {
    await question.locator("input[type=file]").setInputFiles(PHOTO);
    await button(question, "Clear").waitFor();
  } else if (await button(question, "Get location").count()) {
    await button(question, "Get location").click();
    await question.getByText("±").waitFor();
  } else if (await button(question, "Add my position").count()) {
    await button(question, "Add my position").click();
    await button(question, "Add my position").waitFor();
  } else if (await has("select")) {
    await question.locator("select").first().selectOption({ index: 1 });
  } else if (await has("[aria-pressed]")) {
    await question.locator("[aria-pressed=false]").first().click();
  } else if (await button(question, "Add a row").count()) {
    await button(question, "Add a row").click();
  } else if (await has(".choice")) {
    const choices = question.locator(".choice");
    const count = await choices.count();
    await choices.nth(attempt % count).click();
  } else if (await has("input, textarea")) {
    const input = question.locator("input, textarea").first();
    const type = await input.getAttribute("type");
    const tries = TRIES[type] ?? TRIES.text;
    await input.fill(tries[attempt % tries.length]);
  }
}

const MAX_RETRIES = 8;

/** Answers each question on the page, retrying those with an error. Returns how many there were. */
export async function answerPage(page) {
  const attempts = new Map();
  const needsAnswer = ({ path, hasError }) =>
    !attempts.has(path) || (hasError && attempts.get(path) < MAX_RETRIES);

  while (true) {
    const questions = await page
      .locator(".question")
      .evaluateAll((elements) =>
        elements.map(({ dataset }) => ({ path: dataset.path, hasError: dataset.fault === "true" })),
      );
    const path = questions.find(needsAnswer)?.path;
    if (!path) {
      return attempts.size;
    }

    const attempt = attempts.has(path) ? attempts.get(path) + 1 : 0;
    attempts.set(path, attempt);
    await answer(page, page.locator(`[data-path="${path}"]`), attempt);
  }
}
