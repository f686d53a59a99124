import type { Page } from "@playwright/test";

import { refresh, verify } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";
import { reservePort } from "../support/ports.ts";
import type { Postern } from "../support/postern.ts";
import {
  addressField,
  button,
  codeField,
  enterAddress,
  expectAccessible,
  hydrated,
  signIn,
} from "../support/steps.ts";

const demo = test.extend<{ dev: (...args: string[]) => Promise<Postern> }>({
  dev: async ({ launch }, use) => {
    const port = await reservePort();
    await use((...args) => launch(`http://localhost:${port}`, ["dev", "--port", `${port}`, ...args]));
  },
});

async function openSignIn(page: Page, postern: Postern): Promise<void> {
  await page.goto(`${postern.issuer}/demo`);
  await page.getByRole("link", { name: "Sign in" }).click();
  await expect(page.getByRole("heading")).toHaveText("Sign in to Postern Demo");
}

async function verifyRefreshAndSignOut(page: Page, { issuer }: Postern): Promise<void> {
  const shown = async (id: string): Promise<string> => (await page.locator(id).textContent()) ?? "";
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("You are signed in");
  const first = await verify(issuer, await shown("#access-token"));
  expect(first).toMatchObject({ token_use: "access", sub: "ana@example.com", email_verified: true });
  const firstRefresh = await shown("#refresh-token");

  await button(page, "Refresh tokens").click();
  await expect(page.getByRole("status")).toContainText("These are new tokens");
  expect((await verify(issuer, await shown("#access-token"))).jti).not.toBe(first.jti);
  const secondRefresh = await shown("#refresh-token");
  expect(secondRefresh).not.toBe(firstRefresh);

  await button(page, "Sign out").click();
  await expect(page.getByRole("status")).toContainText("You are signed out");
  expect((await refresh(issuer, secondRefresh)).status).toBe(400);
}

demo("with WASM", async ({ page, dev, inbox }) => {
  const postern = await dev("--smtp", inbox.url);
  await openSignIn(page, postern);
  await hydrated(page);
  await enterAddress(page, "ana@example.com");
  await hydrated(page);
  await codeField(page).pressSequentially(await inbox.nextCode());
  await verifyRefreshAndSignOut(page, postern);
});

demo("with the WASM delayed, nothing typed is lost", async ({ page, dev, inbox }) => {
  const postern = await dev("--smtp", inbox.url);
  const held: (() => Promise<void>)[] = [];
  await page.route("**/*.wasm", (route) => void held.push(() => route.continue()));
  const release = async (): Promise<void> => {
    await expect.poll(() => held.length).toBe(1);
    await expect(page.locator("html")).not.toHaveAttribute("data-hydrated");
    await held.pop()?.();
  };

  await openSignIn(page, postern);
  await addressField(page).fill("ana@example.com");
  await release();
  await hydrated(page);
  await expect(addressField(page)).toHaveValue("ana@example.com");
  await button(page, "Continue").click();
  await codeField(page).fill(await inbox.nextCode());
  await release();
  await verifyRefreshAndSignOut(page, postern);
});

demo("with WASM that never arrives", async ({ page, dev, inbox }) => {
  const postern = await dev("--smtp", inbox.url);
  await page.route("**/*.wasm", () => undefined);
  await openSignIn(page, postern);
  await enterAddress(page, "ana@example.com");
  await codeField(page).fill(await inbox.nextCode());
  await button(page, "Sign in").click();
  await verifyRefreshAndSignOut(page, postern);
});

demo.describe(() => {
  demo.use({ javaScriptEnabled: false });

  demo("with JavaScript off", async ({ page, dev, inbox }) => {
    const postern = await dev("--smtp", inbox.url);
    await openSignIn(page, postern);
    await enterAddress(page, "ana@example.com");
    await codeField(page).fill(await inbox.nextCode());
    await button(page, "Sign in").click();
    await verifyRefreshAndSignOut(page, postern);
  });
});

demo("a first run needs no settings and no mail server", async ({ page, dev }) => {
  const postern = await dev();
  await expect.poll(() => postern.output).toContain(`${postern.issuer}/demo`);
  await page.goto(postern.issuer.replace("localhost", "127.0.0.1"));
  await expectAccessible(page);
  await page.getByRole("link", { name: "Sign in" }).click();
  await enterAddress(page, "ana@example.com");

  const opened = page.context().waitForEvent("page");
  await page.getByRole("link", { name: "Open the development mailbox" }).click();
  const mailbox = await opened;
  const code = await mailbox.getByText(/^\d{6}$/).innerText();
  await expectAccessible(mailbox);
  await mailbox.close();

  await codeField(page).fill(code);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("You are signed in");
  await expectAccessible(page);
  await verifyRefreshAndSignOut(page, postern);
});

demo("through OpenID Connect", async ({ page, dev, inbox }) => {
  const { issuer } = await dev("--smtp", inbox.url);
  const start = page.getByRole("link", { name: "Try it with OpenID Connect" });
  await page.goto(`${issuer}/demo`);
  await start.click();
  await signIn(page, inbox);
  await expect(page.locator("#identity")).toContainText('"sid"');
  await expect(page.getByText("ana@example.com", { exact: true })).toBeVisible();
  await expectAccessible(page);
  await button(page, "Refresh tokens").click();
  await expect(page.getByRole("status")).toContainText("These are new tokens");
  await button(page, "Sign out").click();
  await expect(page.getByRole("status")).toContainText("You are signed out");
  await start.click();
  await expect(addressField(page)).toBeVisible();
});

test("`serve` has neither the demo nor the mailbox", async ({ serve }) => {
  const { postern } = await serve();
  for (const path of ["/demo", "/demo/start", "/dev/mail"]) {
    expect((await fetch(postern.issuer + path)).status).toBe(404);
  }
});
