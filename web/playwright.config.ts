import { defineConfig } from "@playwright/test";
import { execSync } from "node:child_process";

const chromium = () =>
  execSync("command -v chromium || command -v chromium-browser").toString().trim();

const PATIENCE = Number(process.env.PATIENCE_MS ?? 30_000);

export default defineConfig({
  testDir: "e2e",
  workers: 1,
  // Limits for a slow machine. Nothing waits for them.
  timeout: 300_000,
  expect: { timeout: PATIENCE },
  forbidOnly: true,
  reporter: "list",
  use: {
    actionTimeout: PATIENCE,
    launchOptions: {
      executablePath: process.env.CHROMIUM ?? chromium(),
      args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    },
  },
});
