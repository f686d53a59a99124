import { join } from "node:path";

import * as client from "openid-client";

import { CLIENT_ID } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";
import {
  addressField,
  alert,
  button,
  codeField,
  expectAccessible,
  hydrated,
  reachApp,
} from "../support/steps.ts";

const app = 'name = "Trailhead"\nmethods = ["password"]\napis = ["oidc", "authagonal"]\n';
const PASSWORD = "Correct-horse 7 battery";

for (const javaScriptEnabled of [true, false]) {
  test.describe(() => {
    test.use({ javaScriptEnabled });

    test(`sign-up, reset and change with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({
      page,
      serve,
      inbox,
    }) => {
      test.slow();
      const { postern } = await serve({ app });
      const password = page.locator("input[type=password]");
      const reach = async (heading: string): Promise<void> => {
        await expect(page.getByRole("heading", { level: 1 })).toHaveText(heading);
        if (javaScriptEnabled) await expectAccessible(page);
      };
      const submit = async (typed: string): Promise<void> => {
        await password.fill(typed);
        await password.press("Enter");
      };

      await page.goto(`${postern.issuer}/login`);
      await page.getByRole("link", { name: "Create an account" }).click();
      await reach("Create an account");
      await addressField(page).fill("ana@example.com");
      if (javaScriptEnabled) {
        await hydrated(page);
        await password.fill("1234567");
        await expect(page.getByText("At least 8 characters")).not.toHaveAttribute("data-met");
        await password.press("x");
        await expect(page.getByText("At least 8 characters")).toHaveAttribute("data-met");
        await expect(page.getByText("Not a well-known password")).toHaveAttribute("data-met", "false");
        await expectAccessible(page);
        await password.fill(PASSWORD);
        await expect(page.getByText("Not a well-known password")).toHaveAttribute("data-met", "true");
      }
      await submit(PASSWORD);
      await codeField(page).fill(await inbox.nextCode());
      if (!javaScriptEnabled) await button(page, "Sign in").click();
      await button(page, "Sign out").first().click();

      await addressField(page).fill("ana@example.com");
      await button(page, "Continue").click();
      await expect(page.locator("input[autocomplete=username][readonly]")).toHaveValue("ana@example.com");
      await submit("not the right one");
      await expect(alert(page)).toContainText("don’t match");
      await page.getByRole("link", { name: "Forgot your password?" }).click();
      await page.goBack();
      await reach("Enter your password");
      await page.getByRole("link", { name: "Forgot your password?" }).click();
      await reach("Forgot your password?");
      await button(page, "Continue").click();

      await page.goto(await inbox.nextLink());
      await reach("Choose a new password");
      await submit("another good one");
      await expect(page.getByRole("status")).toContainText("Your password was changed");
      await button(page, "Continue").click();
      await submit("another good one");
      await page.getByRole("link", { name: "Change password" }).click();
      await submit("yet another good one");
      await expect(page.getByRole("status")).toHaveText("Your change was saved.");
      await expect.poll(() => inbox.unread.length).toBe(2);
    });

    test(`a locked-out owner gets in by mail, with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({
      page,
      serve,
      inbox,
    }) => {
      const { postern } = await serve({ app: 'name = "Trailhead"\nmethods = ["password", "email_code"]' });
      const password = page.locator("input[type=password]");
      await page.goto(`${postern.issuer}/login`);
      await addressField(page).fill("ana@example.com");
      await button(page, "Continue").click();
      for (let tries = 0; tries < 6; tries++) {
        await password.fill(`guess ${tries}`);
        await button(page, "Sign in").click();
        await expect(password).toBeEmpty();
        await expect(alert(page)).toContainText(tries < 5 ? "don’t match" : "Try again in 10 minutes");
      }
      if (javaScriptEnabled) await expectAccessible(page);

      await button(page, "Email me a code instead").click();
      await codeField(page).fill(await inbox.nextCode());
      if (!javaScriptEnabled) await button(page, "Sign in").click();
      await expect(page.getByRole("heading", { level: 1 })).toHaveText("Your account");
    });
  });
}

test("a custom UI completes an OpenID Connect sign-in through the cookie API", async ({
  page,
  serve,
  inbox,
  appOrigin,
}) => {
  const top = `login_ui = '${join(import.meta.dirname, "../custom-ui")}'`;
  const { postern } = await serve({ top, app: `${app}consent = true` });
  const goOn = async (): Promise<void> => {
    await page.getByLabel("Email").fill("ana@example.com");
    await page.getByLabel("Password").fill(PASSWORD);
    await button(page, "Go on").click();
  };
  await page.goto(`${postern.issuer}/register`);
  await goOn();
  await expect(page.getByRole("status")).toHaveText("Check your email");
  await page.goto(await inbox.nextLink());
  await expectAccessible(page);
  await button(page, "Confirm").click();
  await page.waitForURL("**/login?**");

  const execute = [client.allowInsecureRequests];
  const config = await client.discovery(new URL(postern.issuer), CLIENT_ID, {}, client.None(), { execute });
  const pkceCodeVerifier = client.randomPKCECodeVerifier();
  const pkce = {
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: "S256",
  };
  await page.goto(
    client.buildAuthorizationUrl(config, { redirect_uri: `${appOrigin}/callback`, scope: "openid", ...pkce })
      .href,
  );
  await expect(page).toHaveTitle("Our own login");
  await goOn();
  await page.waitForURL("**/consent?**");
  await button(page, "Go on").click();
  const tokens = await client.authorizationCodeGrant(config, new URL(await reachApp(page)), {
    pkceCodeVerifier,
  });
  expect(tokens.claims()?.amr).toEqual(["pwd"]);
});

test("200 password sign-ins at once stay under 150 MB, and health keeps answering", async ({
  serve,
  inbox,
}) => {
  const { postern } = await serve({ app, rest: "[limits]\nenabled = false" });
  const post = async (path: string): Promise<number> => {
    const body = JSON.stringify({ email: "ana@example.com", password: PASSWORD });
    return (await fetch(`${postern.issuer}/api/auth/${path}`, { method: "POST", body })).status;
  };
  await post("register");
  await post(`confirm-email${new URL(await inbox.nextLink()).search}`);

  let [peak, checks, done] = [0, 0, false];
  const signIns = Promise.all(Array.from({ length: 200 }, () => post("login"))).finally(() => (done = true));
  for (; !done; checks++) {
    expect((await fetch(`${postern.issuer}/healthz`)).status).toBe(200);
    peak = Math.max(peak, postern.peakMemory());
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  // On a slow machine, those that would wait past the time limit are told to try again.
  const statuses = await signIns;
  const passed = statuses.filter((status) => status === 200).length;
  console.log(`${passed} of 200 signed in; peak ${peak} bytes; ${checks} health checks`);
  expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([]);
  expect([passed > 0, checks > 1]).toEqual([true, true]);
  expect(peak).toBeLessThan(150_000_000);
});
