import { defineConfig } from "@playwright/test";

import { findChromium } from "./support/chromium.ts";

export default defineConfig({
  testDir: "tests",
  fullyParallel: true,
  forbidOnly: true,
  workers: 2,
  timeout: 60_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  use: {
    locale: "en-US",
    launchOptions: { executablePath: findChromium(), args: ["--disable-gpu"] },
    screenshot: "only-on-failure",
  },
});
