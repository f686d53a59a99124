import type { Page } from "@playwright/test";

import { ADMIN_TOKEN, operatorAt, send } from "../support/api.ts";
import { CLIENT_ID } from "../support/client.ts";
import { dump } from "../support/database.ts";
import { expect, test } from "../support/fixtures.ts";
import { codeIn } from "../support/inbox.ts";
import { codeField, enterAddress, reachApp } from "../support/steps.ts";

const HOSTILE = `=1+1"'></title></script><img id=planted src=x>{$a}`;
const ADDRESS = "=a'&lt{$b}`|%0d%0a@example.com";

test("the search for secrets, which follows every test, knows each kind and finds a planted one", async ({
  serve,
  inbox,
  page,
  secrets,
}) => {
  const { postern, attempt, database } = await serve({ top: `admin_token = "${ADMIN_TOKEN}"` });
  const signIn = attempt();
  await page.goto(signIn.url());
  await enterAddress(page, "ana@example.com");
  const code = await inbox.nextCode();
  await codeField(page).fill(code);
  const callback = await reachApp(page);
  const { access_token, refresh_token } = await signIn.exchange(callback);
  const cookies = (await page.context().cookies()).map(({ value }) => value);
  const all = [
    code,
    new URL(callback).searchParams.get("code") ?? "",
    access_token,
    refresh_token,
    ADMIN_TOKEN,
    ...cookies,
  ];
  for (const secret of all) expect(secrets.foundIn(`{"message":"saw ${secret}"}`)).toContain(secret);
  for (const text of [`{"code":${code}}`, `it is ${code}.`, `Code(${code})`, `"\\n${code}\\n"`])
    expect(secrets.foundIn(text), text).toEqual([code]);
  secrets.noteNamedIn(
    '{"backup_codes":["planted-1"],"manualKey":"planted-2","password":"planted"} smtp://ana:planted-3@localhost',
  );
  expect(secrets.foundIn("planted-1 planted-2 planted-3")).toHaveLength(4);

  await operatorAt(postern.issuer)(`PATCH /apps/${CLIENT_ID}`, { mail_subject: ADMIN_TOKEN });
  await postern.stop();
  for (const text of [dump(database), postern.output]) expect(secrets.foundIn(text)).toContain(ADMIN_TOKEN);
  secrets.seen.delete(ADMIN_TOKEN);
});

async function expectText(page: Page, text: string): Promise<void> {
  const shown = await page.evaluate(
    () =>
      document.body.innerText + [...document.querySelectorAll("input")].map((field) => field.value).join(),
  );
  expect(shown, page.url()).toContain(text);
  await expect(page.locator("#planted")).toHaveCount(0);
}

test("hostile names, addresses and settings stay text in pages, mail, headers and exports", async ({
  serve,
  inbox,
  page,
  context,
  appOrigin,
}) => {
  const { postern } = await serve({
    top: `admin_token = "${ADMIN_TOKEN}"\nname = ${JSON.stringify(HOSTILE)}\nadmins = ["${ADDRESS}"]`,
  });
  const [{ issuer }, operator] = [postern, operatorAt(postern.issuer)];
  await operator("POST /organizations", { slug: "acme", name: HOSTILE });
  await operator("PUT /providers/corp", {
    kind: "oidc",
    issuer: "http://127.0.0.1:9",
    name: HOSTILE,
    client_id: HOSTILE,
    client_secret: "1",
  });
  const app = {
    id: "wiki",
    name: HOSTILE,
    mail_subject: HOSTILE,
    organization: "acme",
    consent: true,
    confidential: true,
    methods: ["email_code", "corp"],
  };
  await operator("POST /apps", { ...app, redirect_uris: [appOrigin] });
  await operator("POST /apps/wiki/keys", { name: HOSTILE });
  await operator("PUT /apps/wiki/pause", { paused: true, reason: HOSTILE });
  for (const field of ["name", "mail_subject", "support_email", "logo", "color"]) {
    const reply = await send(
      issuer,
      "PATCH /admin/api/apps/wiki",
      { [field]: "a\r\nBcc: b@example.com" },
      ADMIN_TOKEN,
    );
    expect(`${reply.status} ${reply.body.message}`).toMatch(new RegExp(`^400 .*${field}`));
  }

  const state = `${HOSTILE}\r\nx-planted: 1`;
  const request = {
    client_id: "wiki",
    redirect_uri: appOrigin,
    response_type: "code",
    scope: "openid",
    state,
  };
  await context.setExtraHTTPHeaders({ "user-agent": HOSTILE });
  await page.goto(`${issuer}/connect/authorize?${new URLSearchParams({ ...request, login_hint: HOSTILE })}`);
  await expectText(page, HOSTILE);
  await enterAddress(page, ADDRESS);
  await expectText(page, ADDRESS);
  const mail = await inbox.next();
  expect([mail.recipient, mail.content.subject, mail.content.from?.value[0].name]).toEqual([
    ADDRESS,
    HOSTILE,
    HOSTILE,
  ]);
  const mailTab = await context.newPage();
  await mailTab.setContent(mail.content.html || "");
  await expectText(mailTab, HOSTILE);
  await codeField(page).fill(codeIn(mail) ?? "");
  await page.waitForURL("**/consent?**");
  await expectText(page, HOSTILE);
  await page.getByRole("button", { name: "Approve" }).click();
  expect(new URL(await reachApp(page)).searchParams.get("state")).toBe(state);

  const [{ id }] = (await operator("GET /users")).items as unknown as { id: string }[];
  await operator(`PATCH /users/${id}`, { name: HOSTILE });
  const visited = new Set([
    `${issuer}/account`,
    `${issuer}/admin`,
    `${issuer}/admin/users?${new URLSearchParams({ q: HOSTILE })}`,
  ]);
  for (const url of visited) {
    await page.goto(url);
    await expect(page.locator("#planted"), url).toHaveCount(0);
    if (/\/(account|apps|wiki|users|acme|providers)$/.test(url)) await expectText(page, HOSTILE);
    const links = await page
      .locator("a[href^='/admin']")
      .evaluateAll((all: HTMLAnchorElement[]) => all.map(({ href }) => href));
    for (const link of links) if (!/\?|export|test$/.test(link)) visited.add(link);
  }
  expect(visited.size).toBeGreaterThan(15);

  for (const path of ["users/export?format=csv", "audit/export"]) {
    const { text } = await send(issuer, `GET /admin/api/${path}`, undefined, ADMIN_TOKEN);
    expect(text).toContain(`'${ADDRESS}`);
    expect(text).not.toMatch(/(^|,)"?=/m);
  }
});
