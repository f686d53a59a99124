import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readFile, writeFile } from "node:fs/promises";

import type { Page } from "@playwright/test";

import { CLIENT_ID } from "../support/client.ts";
import { must } from "../support/commands.ts";
import { expect, test } from "../support/fixtures.ts";
import type { Inbox } from "../support/inbox.ts";
import { reservePort } from "../support/ports.ts";
import { addressField, button, codeField, expectAccessible } from "../support/steps.ts";

const OPERATOR = "olga@example.com";
const SETTINGS = { top: `admins = ["${OPERATOR}"]`, app: 'name = "Trailhead"\nenrollment = "approval"' };

async function signInAs(page: Page, inbox: Inbox, address: string): Promise<void> {
  await addressField(page).fill(address);
  await addressField(page).press("Enter");
  await expect(codeField(page)).toBeVisible();
  await codeField(page).fill(await inbox.nextCode());
  // Only a browser that can make a passkey is offered one.
  await expect(codeField(page)).toBeHidden();
  if (page.url().includes("/login/passkey")) await page.getByText("Not now").click();
}

async function openConsole(page: Page, inbox: Inbox, issuer: string): Promise<void> {
  await page.goto(`${issuer}/admin`);
  await signInAs(page, inbox, OPERATOR);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Overview");
}

const follow = (page: Page, name: string): Promise<void> =>
  page.getByRole("link", { name, exact: true }).last().click();
const press = (page: Page, name: string): Promise<void> =>
  page.getByRole("button", { name, exact: true }).first().click();

async function fill(page: Page, values: Record<string, string>): Promise<void> {
  for (const [label, value] of Object.entries(values))
    await page.getByLabel(label, { exact: true }).fill(value);
}

async function confirm(page: Page, name: string): Promise<void> {
  await press(page, name);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Are you sure?");
  await press(page, name);
}

const shownOnce = (page: Page): Promise<string> =>
  page.locator("section", { hasText: "Copy this now" }).locator("pre").first().innerText();

test("a new operator gets from init to an app whose user signs in", async ({
  page,
  browser,
  inbox,
  launch,
}, info) => {
  const [issuer, origin] = [
    `http://localhost:${await reservePort()}`,
    `http://127.0.0.1:${await reservePort()}`,
  ];
  const folder = info.outputPath("server");
  await mkdir(folder);
  await must(["init", "--issuer", issuer, "--admin", OPERATOR, "--smtp", inbox.url], folder);
  await must(["doctor"], folder);
  await launch(issuer, ["serve", "--config", `${folder}/postern.toml`]);

  await openConsole(page, inbox, issuer);
  await follow(page, "Create your first app");
  await fill(page, { Name: "Wiki", "Redirect URIs": `${origin}/callback` });
  await page.getByLabel("Confidential client").check();
  await expectAccessible(page);
  await press(page, "Create app");
  const secret = await shownOnce(page);
  await expectAccessible(page);

  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.locator("section", { hasText: "Sign a user in" }).getByRole("button", { name: "Copy" }).click();
  await expect(button(page, "Copied")).toBeVisible();
  await writeFile(`${folder}/app.mjs`, await page.evaluate(() => navigator.clipboard.readText()));
  const app = spawn(process.execPath, [`${folder}/app.mjs`], { env: { CLIENT_SECRET: secret } });
  try {
    await once(app.stdout, "data");
    const user = await (await browser.newContext()).newPage();
    await user.goto(origin);
    await signInAs(user, inbox, "ana@example.com");
    await expect(user.locator("body")).toHaveText("Hello, ana@example.com");
  } finally {
    app.kill();
  }

  await follow(page, "Overview");
  await expect(page.getByRole("listitem")).toHaveText("Email code 2");
  await expectAccessible(page);
});

test("an app is edited, previewed and paused, and its users are approved", async ({
  page,
  browser,
  inbox,
  serve,
  consoleErrors,
}) => {
  test.slow();
  const { postern, attempt } = await serve(SETTINGS);
  const user = await (await browser.newContext()).newPage();
  await user.goto(attempt().url());
  await signInAs(user, inbox, "ana@example.com");
  await openConsole(page, inbox, postern.issuer);
  await follow(page, "Apps");
  await expectAccessible(page);
  await follow(page, "Trailhead");

  await follow(page, "Settings");
  await expect(page.getByLabel("Name", { exact: true })).toBeDisabled();
  await press(page, "Save");
  await fill(page, { Colour: "teal", Audience: "https://api.example.com" });
  await page.getByRole("checkbox", { name: "Password" }).check();
  await page.getByLabel("Default method").selectOption("Password");
  await press(page, "Save");
  await expect(page.getByRole("alert")).toContainText("color must be a hexadecimal colour");
  expect(consoleErrors.splice(0)).toEqual([expect.stringContaining("400")]);
  await expectAccessible(page);
  await fill(page, { Colour: "#0f766e" });
  await press(page, "Save");
  await expect(page.getByRole("status")).toHaveText("Saved.");
  const changes = (await (
    await page.request.get(`${postern.issuer}/admin/api/audit?event=app_changed`)
  ).json()) as { items: { detail: string }[] };
  expect(changes.items.map(({ detail }) => detail.split(", by ")[0])).toEqual([
    'audience = "https://api.example.com"; color = "#0f766e"; methods = ["password","email_code","passkey"]',
  ]);

  await follow(page, "Connect");
  await follow(page, "Preview the sign-in page");
  await expect(button(page, "Continue")).toHaveCSS("background-color", "rgb(15, 118, 110)");
  await expectAccessible(page);
  await follow(page, "Back to the console");
  await follow(page, "Preview the mail");
  await expect(page.locator("body")).toContainText(/Trailhead.*\d{6}/);
  await page.goBack();
  await press(page, "Pause");
  await expectAccessible(page);
  await press(page, "Pause");
  await press(page, "Resume");
  await confirm(page, "Generate secret");
  const first = await shownOnce(page);
  await confirm(page, "Rotate secret");
  expect(await shownOnce(page)).not.toBe(first);

  await follow(page, "Users");
  await page.getByLabel("Status").selectOption("Pending");
  await press(page, "Search");
  await expectAccessible(page);
  await press(page, "Approve");
  await expect(page.getByText("No users found.")).toBeVisible();
  await follow(page, "Users");
  await follow(page, "ana@example.com");
  await fill(page, { Roles: "editor, billing" });
  await press(page, "Save");
  await expect(page.getByLabel("Roles")).toHaveValue("billing, editor");
  await expectAccessible(page);

  await follow(page, "Invites");
  await press(page, "Invite");
  expect(await shownOnce(page)).toContain("/invite?token=");
  await expectAccessible(page);
  await confirm(page, "Revoke");
  await follow(page, "API keys");
  await fill(page, { Name: "Back end" });
  await press(page, "Create key");
  const headers = { authorization: `Bearer ${await shownOnce(page)}` };
  const useKey = async (): Promise<number> =>
    (await fetch(`${postern.issuer}/admin/api/apps/${CLIENT_ID}`, { headers })).status;
  expect(await useKey()).toBe(200);
  await expectAccessible(page);
  await confirm(page, "Revoke");
  await expect(page.getByText("This app has no API keys.")).toBeVisible();
  expect(await useKey()).toBe(401);
});

test("users are imported, found, suspended and deleted, and the log has it", async ({
  page,
  inbox,
  serve,
}) => {
  test.slow();
  const { postern } = await serve(SETTINGS);
  await openConsole(page, inbox, postern.issuer);
  await follow(page, "Users");
  await follow(page, "Import");
  const rows = Array.from({ length: 60 }, (_, index) => `user${index + 10}@example.com;<b>User ${index}`);
  const buffer = Buffer.from(["email;name", ...rows, "broken;x"].join("\r\n"));
  await page
    .getByLabel("File", { exact: true })
    .setInputFiles({ name: "users.csv", mimeType: "text/csv", buffer });
  await press(page, "Import");
  await expect(page.getByRole("alert")).toContainText("Imported and stored 60 users");
  await expect(page.getByRole("row").last()).toContainText(/62.*email must be/);
  await expectAccessible(page);

  await follow(page, "Users");
  await follow(page, "Next page");
  await expect(page.getByRole("row")).toHaveCount(12);
  await expectAccessible(page);
  await page.getByLabel("Start of an email address").fill("<B>user 59");
  await press(page, "Search");
  await follow(page, "user69@example.com");
  await confirm(page, "Suspend");
  await expect(page.getByText("Suspended", { exact: true })).toBeVisible();
  await expectAccessible(page);
  await press(page, "Unsuspend");
  for (const action of ["End sessions", "Reset factors", "Delete"]) await confirm(page, action);

  await follow(page, "Signing keys");
  await press(page, "Rotate");
  await expect(page.getByRole("row").last()).toContainText("Next");
  await expectAccessible(page);

  await follow(page, "Audit log");
  await expectAccessible(page);
  await follow(page, "user_deleted");
  await expect(page.getByRole("row")).toHaveCount(2);
  const download = page.waitForEvent("download");
  await follow(page, "Export as CSV");
  expect(await readFile(await (await download).path(), "utf8")).toMatch(
    /^time,.*\n.*user_deleted.*user69@example.com.*\n$/,
  );
});

test("an organization and providers are set up, and its admin sees only that", async ({
  page,
  browser,
  inbox,
  serve,
}) => {
  test.slow();
  const { postern } = await serve(SETTINGS);
  await openConsole(page, inbox, postern.issuer);
  await follow(page, "Providers");
  await page.getByLabel("Kind").selectOption("OpenID Connect");
  await press(page, "Continue");
  await fill(page, {
    ID: "corp",
    "Client ID": "1",
    "Client secret": "2",
    Issuer: `${postern.issuer}/nowhere`,
  });
  await expectAccessible(page);
  await press(page, "Add provider");
  await fill(page, { "Display name": "Corp" });
  await press(page, "Save");
  await expect(page.getByText(`${postern.issuer}/oidc/callback`)).toBeVisible();
  await expectAccessible(page);
  await follow(page, "Test sign-in");
  await expect(page.getByRole("main")).toContainText(/failed.*404/);
  await follow(page, "Back to the console");
  await confirm(page, "Remove");

  await follow(page, "Organizations");
  await fill(page, { Name: "Acme", Slug: "acme" });
  await expectAccessible(page);
  await press(page, "Create organization");
  await expectAccessible(page);
  for (const [tab, values, submit] of [
    ["Members", { "Email address": "Ben@Example.com" }, "Save"],
    ["Plans", { Name: "pro", Features: "export sso" }, "Save"],
    ["Settings", { Server: inbox.url, Sender: "login@acme.example" }, "Save server"],
    ["Domains", { Domain: "acme.example" }, "Add"],
  ] as const) {
    await follow(page, tab);
    await fill(page, values);
    await press(page, submit);
    await expect(page.getByRole("status")).toHaveText("Saved.");
    await expectAccessible(page);
  }
  await confirm(page, "Approve");
  await expect(page.getByText("Approved", { exact: true })).toBeVisible();

  await page.goto(`${postern.issuer}/admin/organizations/acme/providers`);
  await expect(page.getByText("There are no providers yet.")).toBeVisible();
  await expectAccessible(page);

  const tenant = await (await browser.newContext()).newPage();
  await tenant.goto(`${postern.issuer}/admin/apps`);
  await signInAs(tenant, inbox, "ben@example.com");
  await expect(tenant.getByText("There are no apps yet.")).toBeVisible();
  await expect(tenant.getByRole("navigation").getByRole("link")).toHaveText([
    "Overview",
    "Apps",
    "Organizations",
    "Audit log",
  ]);
  expect((await tenant.goto(`${postern.issuer}/admin/users`))?.status()).toBe(403);
  await expectAccessible(tenant);
});

test("an app with its own users has its own pages for them, its providers and its keys", async ({
  page,
  inbox,
  serve,
}) => {
  test.slow();
  const { postern, file } = await serve(SETTINGS);
  const app = ["--id", "shop", "--name", "Shop", "--redirect-uri", "https://shop.example/back"];
  await must(["apps", "add", "--config", file, ...app, "own_users=true", "apis=butterbase"]);
  await openConsole(page, inbox, postern.issuer);
  for (const [path, message] of [
    ["apps/shop", "once the app uses OpenID Connect"],
    ["apps/shop/providers", "There are no providers yet."],
    ["users?app=shop", "Import"],
    ["keys?app=shop", "RS256"],
  ] as const) {
    await expect(async () =>
      expect((await page.goto(`${postern.issuer}/admin/${path}`))?.status()).toBe(200),
    ).toPass();
    await expect(page.getByRole("main")).toContainText(message);
    await expect(page.getByRole("main")).not.toContainText(OPERATOR);
    await expectAccessible(page);
  }
});
