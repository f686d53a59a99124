import { readFile } from "node:fs/promises";

import { backdateSignIns } from "../support/database.ts";
import { expect, test } from "../support/fixtures.ts";
import { button, codeField, enterAddress, expectAccessible, reachApp } from "../support/steps.ts";

for (const javaScriptEnabled of [true, false]) {
  test.describe(() => {
    test.use({ javaScriptEnabled });

    test(`looking after an account with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({
      page,
      serve,
      inbox,
    }) => {
      const { postern, attempt, database } = await serve();
      const heading = page.getByRole("heading", { level: 1 });
      const verifyEmail = async (address: string, submit: string, next = "Your account"): Promise<void> => {
        await enterAddress(page, address);
        await codeField(page).fill(await inbox.nextCode());
        if (!javaScriptEnabled) await button(page, submit).click();
        await expect(heading).toHaveText(next);
      };
      const elsewhere = attempt();
      await elsewhere.askForCode("ana@example.com");
      await elsewhere.enterCode("ana@example.com", await inbox.nextCode());
      await page.goto(`${postern.issuer}/account`);
      await verifyEmail("ana@example.com", "Sign in");

      await page.getByLabel("Name").fill("Ana Lee");
      await button(page, "Save").click();
      await expect(page.getByRole("status")).toHaveText("Your change was saved.");
      await expect(page.getByRole("listitem").filter({ hasText: "This browser" })).toContainText("Chrome");
      if (javaScriptEnabled) await expectAccessible(page);
      await page.getByRole("listitem").filter({ hasText: "Trailhead" }).getByRole("button").click();
      await expect(page.getByText("No app has access to your account.")).toBeVisible();

      await page.getByRole("link", { name: "Change" }).click();
      await verifyEmail("ana@new.example", "Save");
      expect((await inbox.next()).recipient).toBe("ana@example.com");

      const download = page.waitForEvent("download");
      await page.getByRole("link", { name: "Download your data" }).click();
      expect(JSON.parse(await readFile(await (await download).path(), "utf8"))).toMatchObject({
        name: "Ana Lee",
        email: "ana@new.example",
      });

      backdateSignIns(database, 11);
      await page.getByRole("link", { name: "Delete your account" }).click();
      await expect(page.getByRole("status")).toContainText("confirm that it’s you");
      if (javaScriptEnabled) await expectAccessible(page);
      await verifyEmail("ana@new.example", "Sign in", "Delete your account");
      if (javaScriptEnabled) await expectAccessible(page);
      await button(page, "Delete your account").click();
      await expect(heading).toHaveText("Your account was deleted");
    });

    test(`confirming a sign-up, withdrawing a consent and leaving, with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({
      page,
      serve,
      inbox,
    }) => {
      const app = 'name = "Trailhead"\nmethods = ["password"]\napis = ["oidc", "authagonal"]\nconsent = true';
      const { postern, attempt } = await serve({ app });
      const account = { email: "ana@example.com", password: "Correct-horse 7 battery" };
      const password = page.locator("input[type=password]");
      const request = attempt().url({ scope: "openid email" }, "/connect/authorize");
      await fetch(`${postern.issuer}/api/auth/register?${new URLSearchParams({ returnUrl: request })}`, {
        method: "POST",
        body: JSON.stringify(account),
      });

      await page.goto(await inbox.nextLink());
      if (javaScriptEnabled) await expectAccessible(page);
      await password.fill(account.password);
      await button(page, "Confirm").click();
      await button(page, "Continue").click();
      await password.fill(account.password);
      await button(page, "Sign in").click();
      await button(page, "Approve").click();
      await reachApp(page);

      await page.goto(`${postern.issuer}/account`);
      await button(page, "Withdraw consent").click();
      await expect(page.getByText("Withdrew consent from Trailhead")).toBeVisible();
      await button(page, "Sign out of all browsers and apps").click();
      await expect(page.getByRole("heading")).toHaveText("You are signed out");
      await page.goto(request);
      await expect(page.getByRole("heading")).toHaveText("Sign in to Trailhead");
    });
  });
}
