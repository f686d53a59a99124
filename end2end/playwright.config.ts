import { defineConfig } from "@playwright/test";

import { findChromium } from "./support/chromium.ts";

import { IS_SOAK } from "./support/effort.ts";
import type { Options } from "./support/fixtures.ts";

const FLOWS =
  "account console examples factors invites magic-link openid-client passwords providers sign-in tenants turnstile";

export default defineConfig<Options>({
  testDir: "tests",
  fullyParallel: true,
  forbidOnly: true,
  workers: 2,
  timeout: 60_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  projects: [
    { name: "main", testMatch: IS_SOAK ? ["*.spec.ts", "*.soak.ts"] : "*.spec.ts" },
    {
      name: "three-nodes",
      use: { layout: "cluster" },
      testMatch: (IS_SOAK ? FLOWS : "factors magic-link providers")
        .split(" ")
        .map((name) => `${name}.spec.ts`),
    },
  ],
  use: {
    locale: "en-US",
    launchOptions: { executablePath: findChromium(), args: ["--disable-gpu"] },
    screenshot: "only-on-failure",
  },
});
