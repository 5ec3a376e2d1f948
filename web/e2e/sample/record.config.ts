// `scripts/sample` runs the recording with this. The tests' own configuration passes it by.

import { defineConfig } from "@playwright/test";
import tests from "../../playwright.config";

export default defineConfig({ ...tests, testDir: ".", testMatch: "record.ts" });
