import { brotliCompressSync } from "node:zlib";

import type { Response } from "@playwright/test";

import { expect, test } from "../support/fixtures.ts";
import {
  alert,
  button,
  codeField,
  enterAddress,
  expectAccessible,
  hydrated,
  otherThan,
} from "../support/steps.ts";

test("each step carries the app's brand, and passes axe", async ({ page, serve, inbox, appOrigin }) => {
  const app = `name = "Trailhead"
    color = "#facc15"
    logo = "${appOrigin}/logo.svg"
    support_email = "help@example.com"
    code_attempts = 2`;
  const { attempt } = await serve({ app });
  await page.goto(attempt().url());
  await expect(page).toHaveTitle("Sign in to Trailhead");
  await expect(page.locator("img")).toHaveJSProperty("naturalWidth", 36);
  await expect(button(page, "Continue")).toHaveCSS("background-color", "rgb(250, 204, 21)");
  await expect(page.getByRole("heading")).toHaveCSS("color", "rgb(24, 24, 27)");
  await page.emulateMedia({ colorScheme: "dark" });
  await expect(page.getByRole("heading")).toHaveCSS("color", "rgb(244, 244, 245)");
  await expectAccessible(page);

  await enterAddress(page, `${"a".repeat(60)}@example.com`);
  const code = await inbox.nextCode();
  await codeField(page).fill(otherThan(code));
  await expect(alert(page)).toContainText("1 try left");
  await expectAccessible(page);

  await codeField(page).fill(otherThan(otherThan(code)));
  await expect(alert(page)).toContainText("too many wrong codes");
  await expectAccessible(page);
});

test("a bad link says what is wrong and goes nowhere", async ({ page, serve, consoleErrors }) => {
  const { postern, attempt } = await serve();
  await page.goto(attempt().url({ redirect_uri: "https://elsewhere.example/" }));
  await expect(page.getByText("redirect_uri is not registered for this app")).toBeVisible();
  expect(new URL(page.url()).origin).toBe(postern.issuer);
  await expectAccessible(page);
  expect(consoleErrors.splice(0)).toEqual([expect.stringContaining("status of 400")]);
});

test("a hostile name stays text on the page and in the mail", async ({ page, serve, inbox }) => {
  const name = `</title><img src=x>"&amp;{ $app }`;
  const { attempt } = await serve({ app: `name = '${name}'` });
  await page.goto(attempt().url({ email: `"><img src=x>` }));
  await hydrated(page);
  await expect(page).toHaveTitle(`Sign in to ${name}`);
  await expect(page.getByRole("heading")).toHaveText(`Sign in to ${name}`);
  await expect(page.locator("img")).toHaveCount(0);

  await enterAddress(page, "o'hara&lt@example.com");
  await expect(page.getByText("o'hara&lt@example.com")).toBeVisible();
  const { content } = await inbox.next();
  expect(content.from?.value).toEqual([{ name, address: "login@example.com" }]);
  expect(content.html).not.toContain("<img");
});

test.describe(() => {
  test.use({ locale: "fr-CA" });

  test("the request's language comes before the browser's", async ({ page, serve, inbox }) => {
    const { attempt } = await serve();
    await page.goto(attempt().url());
    await expect(page.getByRole("heading")).toHaveText("Connexion à Trailhead");
    await page.goto(attempt().url({ language: "de" }));
    await expect(page.locator("html")).toHaveAttribute("lang", "de");
    await enterAddress(page, "ana@example.com");
    await expect(button(page, /^Code erneut senden in/)).toBeVisible();
    expect((await inbox.next()).content.subject).toBe("Ihr Anmeldecode für Trailhead");
    await expectAccessible(page);
  });
});

test("WASM and script are at most 100 KB, compressed and cached for good", async ({ page, serve }) => {
  const { postern, attempt } = await serve();
  const responses: Response[] = [];
  page.on("response", (response) => responses.push(response));
  await page.goto(attempt().url());
  await hydrated(page);
  expect(responses.filter((response) => !response.url().startsWith(postern.issuer))).toEqual([]);

  const code = responses.filter((response) => /\.(js|wasm)$/.test(response.url()));
  expect(code).toHaveLength(2);
  let bytes = brotliCompressSync((await page.locator("script").allTextContents()).join("")).length;
  for (const response of code) {
    const headers = await response.allHeaders();
    expect(response.url()).toMatch(/-[0-9a-f]{16}/);
    expect(headers).toMatchObject({
      "content-encoding": "br",
      "cache-control": "public, max-age=31536000, immutable",
    });
    bytes += Number(headers["content-length"]);
  }
  console.log(`WASM and script: ${bytes} bytes with brotli`);
  expect(bytes, "a debug binary must be built with OPTIMIZE_WASM=1").toBeLessThanOrEqual(100_000);
});
