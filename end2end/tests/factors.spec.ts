import { readFile } from "node:fs/promises";

import type { Page } from "@playwright/test";

import { Authenticator, scan, withoutAutofill } from "../support/factors.ts";
import { expect, test } from "../support/fixtures.ts";
import {
  alert,
  button,
  codeField,
  enterAddress,
  expectAccessible,
  hydrated,
  otherThan,
  reachApp,
  signIn,
} from "../support/steps.ts";

const reach = (page: Page, heading: string): Promise<void> =>
  expect(page.getByRole("heading", { level: 1 })).toHaveText(heading);

test("a passkey from the offer signs in by autofill and by its button", async ({
  page,
  context,
  serve,
  inbox,
}) => {
  test.slow();
  const { attempt } = await serve();
  const request = attempt().url({ scope: "openid" }, "/connect/authorize");
  const authenticator = await Authenticator.attach(page);
  await page.goto(request);
  await expect.poll(() => page.evaluate(() => document.cookie)).toContain("makes_passkeys");
  await expectAccessible(page);
  await signIn(page, inbox);
  await expect(button(page, "Not now")).toBeVisible();
  await expectAccessible(page);
  await button(page, "Create a passkey").click();
  await reachApp(page);
  expect((await inbox.next()).content.text).toContain("A passkey was added");

  await context.clearCookies();
  await page.goto(request);
  expect(await reachApp(page)).toContain("code=");

  await context.clearCookies();
  await withoutAutofill(page);
  await page.goto(request);
  await authenticator.failVerification(true);
  await button(page, "Use a passkey").click();
  await expect(alert(page)).toContainText("No passkey was used");
  await authenticator.failVerification(false);
  await button(page, "Use a passkey").click();
  expect(await reachApp(page)).toContain("code=");
  expect(inbox.unread).toEqual([]);
});

test("a passkey from the account page becomes a second factor", async ({ page, context, serve, inbox }) => {
  test.slow();
  const { postern, attempt } = await serve();
  await Authenticator.attach(page);
  await withoutAutofill(page);
  await page.goto(`${postern.issuer}/account`);
  await expect.poll(() => page.evaluate(() => document.cookie)).toContain("makes_passkeys");
  await signIn(page, inbox);
  await button(page, "Not now").click();

  await hydrated(page);
  await page.getByLabel("Label (optional)").fill("Work laptop");
  await page.getByLabel("Label (optional)").press("Enter");
  const row = page.getByRole("listitem").filter({ hasText: "laptop" });
  await row.getByText("Rename").click();
  await row.getByRole("textbox").fill("Old laptop");
  await row.getByRole("button", { name: "Save" }).click();
  await expect(row).toContainText("Old laptop");
  await button(page, "Turn on").click();
  await reach(page, "Recovery codes");
  await button(page, "Continue").click();
  await expect(row).toContainText("Last used: Just now");
  await expectAccessible(page);
  await inbox.next();
  await inbox.next();

  await context.clearCookies();
  const login = attempt();
  await page.goto(login.url());
  await signIn(page, inbox);
  await reach(page, "Two-step sign-in");
  await expectAccessible(page);
  await button(page, "Use a passkey").click();
  await login.exchange(await reachApp(page));
});

for (const javaScriptEnabled of [true, false]) {
  test.describe(() => {
    test.use({ javaScriptEnabled });

    test(`a required authenticator app, from its QR code, with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({
      page,
      context,
      serve,
      inbox,
    }) => {
      test.slow();
      const { attempt } = await serve({
        app: 'name = "Example: Staff & Co"\nmfa = "required"\nremember_device = true',
      });
      const firstStep = async (heading: string): Promise<void> => {
        await page.goto(attempt().url({ scope: "openid", prompt: "login" }, "/connect/authorize"));
        await enterAddress(page, "ana+lee@example.com");
        await codeField(page).fill(await inbox.nextCode());
        if (!javaScriptEnabled) await button(page, "Sign in").click();
        await reach(page, heading);
      };
      const enter = async (code: string): Promise<void> => {
        await page.locator("#code").fill(code);
        await page.locator("#code").press("Enter");
      };
      const check = async (): Promise<void> => (javaScriptEnabled ? expectAccessible(page) : undefined);

      await firstStep("Set up two-step sign-in");
      await check();
      const { uri, app } = await scan(page);
      expect(uri).toContain("otpauth://totp/Example%20Staff%20%26%20Co:ana%2Blee%40example.com?");
      expect([app.algorithm, app.digits, app.period]).toEqual(["SHA1", 6, 30]);
      await expect(page.locator("#key")).toHaveText(app.secret.base32);
      const now = Date.now();
      await enter(otherThan(app.generate({ timestamp: now })));
      await expect(alert(page)).toContainText("check the clock");
      await enter(app.generate({ timestamp: now }));

      await reach(page, "Recovery codes");
      await check();
      const download = page.waitForEvent("download");
      await page.getByRole("link", { name: "Download" }).click();
      const codes = (await readFile(await (await download).path(), "utf8")).trim().split("\n");
      await expect(page.getByRole("listitem")).toHaveText(codes);
      await button(page, "Continue").click();
      await reachApp(page);
      await inbox.next();

      await firstStep("Two-step sign-in");
      await check();
      await enter(` ${app.generate({ timestamp: Date.now() + 30_000 })} `);
      await reachApp(page);

      await firstStep("Two-step sign-in");
      await page.getByRole("link", { name: "Use a recovery code" }).click();
      await page.getByLabel("Remember this device").check();
      await check();
      await enter(codes[9]);
      await reachApp(page);
      const cookie = (await context.cookies()).find(({ name }) => name === "device_token");
      expect(cookie).toMatchObject({ httpOnly: true, sameSite: "Lax", path: "/" });
      expect(Math.round(((cookie?.expires ?? 0) - now / 1000) / 86_400)).toBe(90);
      await firstStep("Back at the app");
    });
  });
}
