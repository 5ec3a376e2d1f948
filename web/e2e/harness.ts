import AxeBuilder from "@axe-core/playwright";
import { test as base, expect, type Page } from "@playwright/test";
import { Stack } from "./stack";

export { expect };
export const PHONE = { viewport: { width: 390, height: 844 }, isMobile: true, hasTouch: true };
export const DESK = { viewport: { width: 1360, height: 850 } };
const TABLET = { width: 820, height: 1100 };

/** The browser itself logs each request that fails or is refused. */
const NETWORK = /^Failed to load resource|^WebSocket connection to/;

export const test = base.extend({
  stack: [
    // eslint-disable-next-line no-empty-pattern
    async ({}, use) => {
      const stack = new Stack();
      await stack.start();
      await use(stack);
      await stack.remove();
    },
    { scope: "worker", timeout: 300_000 },
  ],
  baseURL: ({ stack }, use) => use(stack.url),
  locale: "en",

  /** Fails the test on any error in a page's console. */
  watch: async ({ stack }, use) => {
    const errors = [];
    await use((context, expectsRefusals) => {
      context.on("weberror", (event) => errors.push(event.error().stack));
      context.on("console", (message) => {
        if (message.type() !== "error") {
          return;
        }
        if (expectsRefusals && NETWORK.test(message.text())) {
          return;
        }
        const source = message.location().url.replace(stack.url, "");
        errors.push(`${message.text()} ${source}`);
      });
    });
    expect(errors).toEqual([]);
  },

  /** A new browser at a page, logged in if `as` names someone. */
  open: async ({ browser, watch }, use) => {
    const contexts = [];
    await use(async (path, { as, expectsRefusals, ...options } = {}) => {
      const device = path.startsWith("/console") ? DESK : PHONE;
      const context = await browser.newContext({ ...device, ...options });
      contexts.push(context);
      watch(context, expectsRefusals);
      const page = await context.newPage();
      await page.goto(path);
      if (as) {
        await logIn(page, as);
      }
      return page;
    });
    for (const [n, page] of contexts.flatMap((context) => context.pages()).entries()) {
      if (test.info().errors.length) {
        await page.screenshot({ path: test.info().outputPath(`${n}.png`) });
      }
    }
    await Promise.all(contexts.map((context) => context.close()));
  },
});

export async function logIn(page: Page, name: string) {
  await page.getByLabel("Email or username").fill(`${name}@demo.com`);
  await page.getByLabel(/^Password/).fill(`${name}123`);
  await page.getByLabel(/^Password/).press("Enter");
  await expect(page.getByLabel("Email or username")).toBeHidden();
}

const named = (name) => ({ name, exact: typeof name === "string" });
export const button = (within, name) => within.getByRole("button", named(name));
export const press = (within, name) => button(within, name).click();
export const go = (page, name) => page.getByRole("navigation").getByRole("link", { name }).click();
export const dialog = (page) => page.getByRole("dialog").last();
export const sees = (within, text) =>
  expect(within.getByText(text).filter({ visible: true }).first()).toBeVisible();

export async function sit(page, name, code?) {
  await page.getByLabel("Your name").fill(name);
  await press(page, "Join the table");
  if (code) {
    await page.getByLabel("4-digit code").fill(code);
    await press(page, "Join the table");
  }
  await expect(page.getByLabel("Your name")).toBeHidden();
  await go(page, "Cart");
  await expect(page.getByRole("progressbar")).toBeHidden();
}

/** Waits for the service worker, without which an app cannot open offline. */
export const installed = (page) => page.waitForFunction(() => navigator.serviceWorker.controller);

async function waitUntilSettled(page: Page) {
  await expect(page.locator(".mantine-Loader-root")).toHaveCount(0);
  await page.waitForFunction(() =>
    document
      .getAnimations()
      .every(
        (animation) =>
          animation.playState !== "running" || animation.effect.getTiming().iterations === Infinity,
      ),
  );
}

async function expectAccessible(page: Page, name: string) {
  const { violations } = await new AxeBuilder({ page })
    .setLegacyMode()
    .options({ resultTypes: ["violations"] })
    .exclude(".mantine-Notifications-root")
    .analyze();
  const serious = violations.filter((violation) =>
    ["serious", "critical"].includes(violation.impact),
  );
  const descriptions = serious.flatMap(({ id, nodes }) =>
    nodes.slice(0, 2).map((node) => `${id}: ${node.html.slice(0, 200)} ${node.any[0]?.message}`),
  );
  expect.soft(descriptions, name).toEqual([]);
}

/**
 * Checks a screen's accessibility, text and width. If SCREENSHOTS names a folder, saves pictures
 * there.
 */
export async function look(page: Page, name: string) {
  await waitUntilSettled(page);
  await expectAccessible(page, name);

  const text = await page.locator("body").innerText();
  expect.soft(text, name).not.toMatch(/\{\{|undefined|NaN|\[object/);
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  expect
    .soft(width, `${name} is no wider than the screen`)
    .toBeLessThanOrEqual(page.viewportSize().width);

  if (process.env.SCREENSHOTS) {
    await saveScreenshots(page, name);
  }
}

async function saveScreenshots(page: Page, name: string) {
  const size = page.viewportSize();
  await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });
  if (size.width < TABLET.width) {
    return;
  }
  await page.setViewportSize(TABLET);
  await page.screenshot({
    path: `${process.env.SCREENSHOTS}/tablet/${name}.png`,
    animations: "disabled",
  });
  await page.setViewportSize(size);
}
