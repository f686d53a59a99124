import type { Page } from "@playwright/test";

import { type Attempt, verify } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";
import {
  addressField,
  alert,
  button,
  codeField,
  enterAddress,
  hydrated,
  otherThan,
  reachApp,
} from "../support/steps.ts";

test("errors show in place, and a bad field never reaches the server", async ({ page, serve, inbox }) => {
  const { attempt } = await serve();
  await page.goto(attempt().url());
  await hydrated(page);
  let [posts, loads] = [0, 0];
  page.on("request", (request) => (posts += Number(request.method() === "POST")));
  page.on("framenavigated", () => loads++);

  await addressField(page).fill("ana@example");
  await button(page, "Continue").click();
  await expect(alert(page)).toHaveText("Enter an email address like name@example.com.");
  await expect(addressField(page)).toBeFocused();
  await expect(addressField(page)).toHaveAttribute("aria-invalid", "true");
  await addressField(page).fill("ana@example.com");
  await expect(alert(page)).toHaveCount(0);
  expect([posts, loads]).toEqual([0, 0]);

  await button(page, "Continue").click();
  const code = await inbox.nextCode();
  await expect(codeField(page)).toBeFocused();
  await hydrated(page);
  await codeField(page).fill("123");
  await button(page, "Sign in").click();
  await expect(alert(page)).toHaveText("Enter the 6 digits from the email.");
  await codeField(page).fill(otherThan(code));
  await expect(alert(page)).toHaveText("That code is not right. You have 3 tries left.");
  await button(page, "Sign in").dblclick();
  expect([posts, loads]).toEqual([2, 1]);

  await codeField(page).fill(code);
  await reachApp(page);
});

test("pasted text submits itself", async ({ page, context, serve, inbox }) => {
  const { postern, attempt } = await serve({ app: 'name = "Trailhead"\ncode_length = 8' });
  const signIn = attempt();
  await context.grantPermissions(["clipboard-write"]);
  await page.goto(signIn.url({}, "/2026-06/"));
  await enterAddress(page, " Zoë@Bücher.example ");
  await hydrated(page);

  const text = `Your code: ${await inbox.nextCode()}. It works for 10 minutes.`;
  await page.evaluate((pasted) => navigator.clipboard.writeText(pasted), text);
  await codeField(page).press("ControlOrMeta+v");
  const tokens = await signIn.exchange(await reachApp(page));
  expect((await verify(postern.issuer, tokens.access_token)).sub).toBe("zoë@xn--bcher-kva.example");
});

test("a lost connection costs neither the code nor a try", async ({ page, serve, inbox, consoleErrors }) => {
  const { attempt } = await serve({ app: 'name = "Trailhead"\ncode_attempts = 1' });
  await page.goto(attempt().url());
  await enterAddress(page, "ana@example.com");
  await hydrated(page);
  await page.context().setOffline(true);
  await codeField(page).fill(await inbox.nextCode());
  await expect(alert(page)).toContainText("Check your connection");
  expect(consoleErrors.splice(0)).toEqual([expect.stringContaining("ERR_INTERNET_DISCONNECTED")]);

  await page.context().setOffline(false);
  await button(page, "Sign in").click();
  await reachApp(page);
});

test("resend waits for its countdown, and the new code works", async ({ page, serve, inbox }) => {
  const { attempt } = await serve();
  await page.clock.install();
  await page.goto(attempt().url());
  await enterAddress(page, "ana@example.com");
  await inbox.next();
  await expect(button(page, /^Resend code in 0:\d\d$/)).toBeDisabled();

  await page.clock.fastForward(31_000);
  await button(page, /^Resend code$/).click();
  await expect(page.getByRole("status")).toContainText("We sent a new code");
  await expect(button(page, /^Resend code in/)).toBeDisabled();
  await codeField(page).fill(await inbox.nextCode());
  await reachApp(page);
});

for (const javaScriptEnabled of [true, false]) {
  test.describe(`JavaScript ${javaScriptEnabled ? "on" : "off"}`, () => {
    test.use({ javaScriptEnabled });

    const flowTest = test.extend<{ enterCode: (code: string, tab?: Page) => Promise<void> }>({
      enterCode: async ({ page }, use) => {
        await use(async (code, tab = page) => {
          await codeField(tab).fill(code);
          if (!javaScriptEnabled) await button(tab, "Sign in").click();
        });
      },
    });

    flowTest("Reload and Back keep the sign-in going", async ({ page, serve, inbox, enterCode }) => {
      const { attempt } = await serve();
      const signIn = attempt();
      await page.goto(signIn.url());
      await enterAddress(page, "ana@example.com");
      const code = await inbox.nextCode();
      await page.reload();
      await page.goBack();
      await enterAddress(page, "ana@example.com");

      await enterCode(otherThan(code));
      await expect(alert(page)).toContainText("3 tries left");
      await page.reload();
      await enterCode(otherThan(otherThan(code)));
      await expect(alert(page)).toContainText("2 tries left");
      await enterCode(code);
      await signIn.exchange(await reachApp(page));
      expect(inbox.unread).toEqual([]);

      await page.goBack();
      await enterAddress(page, "ana@example.com");
      await enterCode(await inbox.nextCode());
      await signIn.exchange(await reachApp(page));
    });

    flowTest("another address can be used", async ({ page, serve, inbox, enterCode }) => {
      const { postern, attempt } = await serve();
      const signIn = attempt();
      await page.goto(signIn.url());
      await enterAddress(page, "ana@exmaple.com");
      await inbox.next();
      await page.getByRole("link", { name: "Use another address" }).click();
      await enterAddress(page, "ana@example.com");
      await enterCode(await inbox.nextCode());
      const tokens = await signIn.exchange(await reachApp(page));
      expect((await verify(postern.issuer, tokens.access_token)).email).toBe("ana@example.com");
    });

    for (const order of [
      [0, 1],
      [1, 0],
    ]) {
      flowTest(
        `two tabs finish in the order ${order.join(", ")}`,
        async ({ context, serve, inbox, enterCode }) => {
          const { attempt } = await serve();
          const tabs: { page: Page; signIn: Attempt; code: string }[] = [];
          for (const signIn of [attempt(), attempt()]) {
            const page = await context.newPage();
            await page.goto(signIn.url());
            await enterAddress(page, "ana@example.com");
            tabs.push({ page, signIn, code: await inbox.nextCode() });
          }
          for (const { page, signIn, code } of order.map((index) => tabs[index])) {
            await page.bringToFront();
            await enterCode(code, page);
            await signIn.exchange(await reachApp(page));
          }
        },
      );
    }
  });
}

test("a double click on the plain form reaches the app", async ({ page, serve, inbox }) => {
  const { attempt } = await serve({ app: 'name = "Trailhead"\ncode_attempts = 1' });
  const signIn = attempt();
  await page.route("**/*.wasm", () => undefined);
  await page.goto(signIn.url());
  await enterAddress(page, "ana@example.com");
  await codeField(page).fill(await inbox.nextCode());

  // The first click reaches the server and wins, but the browser only sees the answer to the second.
  await page.route(
    (url) => url.searchParams.has("login"),
    async (route) => {
      expect((await route.fetch({ maxRedirects: 0 })).status()).toBe(303);
      await route.continue();
    },
  );
  await button(page, "Sign in").click();
  await signIn.exchange(await reachApp(page));
});
