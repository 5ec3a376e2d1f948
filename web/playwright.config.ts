import { defineConfig } from "@playwright/test";
import { execSync } from "node:child_process";

const chromium = () => execSync("command -v chromium || command -v chromium-browser").toString().trim();

export default defineConfig({
  testDir: "e2e",
  workers: 1,
  // Limits for a slow machine. Nothing waits for them.
  timeout: 300_000,
  expect: { timeout: 30_000 },
  forbidOnly: true,
  reporter: "list",
  use: {
    actionTimeout: 30_000,
    launchOptions: {
      executablePath: process.env.CHROMIUM ?? chromium(),
      args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    },
  },
});
