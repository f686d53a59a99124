import { defineConfig } from "@playwright/test";

import { findChromium } from "./support/chromium.ts";

import { IS_SOAK } from "./support/effort.ts";
import type { Options } from "./support/fixtures.ts";

const FLOWS =
  "account console examples factors invites magic-link openid-client passwords providers sign-in tenants turnstile";

/** What only `scripts/test --full` runs, by file name or title. The `main` project has all the rest. */
const FULL_ONLY = {
  load: [/limits\.spec\.ts (?!what is too large)/, /password sign-ins at once/],
  crashes: [/crashes\.spec/],
  outages: [/outages\.spec/],
  cluster: [/cluster\.spec/],
  "third-party": [/providers\.spec/, /with Authlib/],
};

export default defineConfig<Options>({
  testDir: "tests",
  fullyParallel: true,
  forbidOnly: true,
  workers: 2,
  timeout: 60_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  projects: [
    {
      name: "main",
      testMatch: IS_SOAK ? ["*.spec.ts", "*.soak.ts"] : "*.spec.ts",
      grepInvert: Object.values(FULL_ONLY).flat(),
    },
    ...Object.entries(FULL_ONLY).map(([name, grep]) => ({ name, grep })),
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
