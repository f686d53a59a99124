import type { Page } from "@playwright/test";

import { CLIENT_ID } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";
import type { Inbox } from "../support/inbox.ts";
import {
  addressField,
  button,
  codeField,
  enterAddress,
  expectAccessible,
  reachApp,
} from "../support/steps.ts";

const ADMIN_TOKEN = "an-admin-token-of-32-characters-or-more";
const settings = (enrollment: string) => ({
  top: `admin_token = "${ADMIN_TOKEN}"`,
  app: `name = "Trailhead"\nmethods = ["email_code"]\nenrollment = "${enrollment}"`,
});
const heading = (page: Page) => page.getByRole("heading", { level: 1 });

async function manage<T>(issuer: string, method: string, path: string, body?: object): Promise<T> {
  const reply = await fetch(`${issuer}/admin/api/apps/${CLIENT_ID}/${path}`, {
    method,
    headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    body: body && JSON.stringify(body),
  });
  expect(reply.ok).toBe(true);
  return (await reply.json()) as T;
}

for (const javaScriptEnabled of [true, false]) {
  test.describe(`JavaScript ${javaScriptEnabled ? "on" : "off"}`, () => {
    test.use({ javaScriptEnabled });

    async function signIn(page: Page, inbox: Inbox): Promise<void> {
      await enterAddress(page, "ana@example.com");
      await codeField(page).fill(await inbox.nextCode());
      if (!javaScriptEnabled) await button(page, "Sign in").click();
    }

    test("a mailed invite leads to the app", async ({ page, serve, inbox }) => {
      const { postern } = await serve(settings("invite"));
      await manage(postern.issuer, "POST", "invites", { email: "ana@example.com" });
      await page.goto(await inbox.nextLink());
      if (javaScriptEnabled) await expectAccessible(page);
      await button(page, "Accept the invite").click();
      await expect(addressField(page)).toHaveValue("ana@example.com");
      await signIn(page, inbox);
      await expect(heading(page)).toHaveText("Welcome to Trailhead");
      await page.getByRole("link", { name: "Open Trailhead" }).click();
      await reachApp(page);
    });

    test("a shared code is typed on the way to the app", async ({ page, serve, inbox }) => {
      const { postern, attempt } = await serve(settings("invite"));
      const { code } = await manage<{ code: string }>(postern.issuer, "POST", "invites", {});
      await page.goto(attempt().url());
      await page.getByRole("link", { name: "Have an invite code?" }).click();
      if (javaScriptEnabled) await expectAccessible(page);
      await page.getByRole("textbox").fill(code.toLowerCase());
      await button(page, "Accept the invite").click();
      await signIn(page, inbox);
      await reachApp(page);
    });

    test("a new user waits for approval, and then gets in", async ({ page, serve, inbox }) => {
      const { postern, attempt } = await serve(settings("approval"));
      await page.goto(attempt().url());
      await signIn(page, inbox);
      await expect(heading(page)).toHaveText("Waiting for approval");
      if (javaScriptEnabled) await expectAccessible(page);

      const { items } = await manage<{ items: { user_id: string }[] }>(postern.issuer, "GET", "enrollments");
      await manage(postern.issuer, "PATCH", `enrollments/${items[0].user_id}`, { status: "active" });
      expect((await inbox.next()).content.subject).toBe("You can now sign in to Trailhead");
      await page.goto(attempt().url());
      await signIn(page, inbox);
      await reachApp(page);
    });
  });
}
