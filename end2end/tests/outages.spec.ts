import { spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { dirname } from "node:path";
import { Readable } from "node:stream";

import type { Page } from "@playwright/test";

import { operatorAt } from "../support/api.ts";
import { busySite, tokensFor } from "../support/busy-site.ts";
import { refresh, type Tokens, verify } from "../support/client.ts";
import { expect, type Site, test } from "../support/fixtures.ts";
import { Inbox } from "../support/inbox.ts";
import { listen, reservePort } from "../support/ports.ts";
import { CLIENT_SECRET, startOidcProvider } from "../support/providers.ts";
import { alert, reachApp, signIn } from "../support/steps.ts";

const ANA = "ana@example.com";

interface Mute {
  open: Set<Socket>;
  close: () => void;
}

const running: (() => unknown)[] = [];
test.afterEach(() => Promise.all(running.splice(0).map((stop) => stop())));

/** Accepts connections, and by default sends nothing. */
async function muteServer(port: number, greet?: (socket: Socket) => void): Promise<Mute> {
  const open = new Set<Socket>();
  const server = createServer((socket) => {
    open.add(
      socket
        .resume()
        .on("error", () => undefined)
        .on("close", () => open.delete(socket)),
    );
    greet?.(socket);
  });
  await listen(server, port);
  const close = (): void => (server.close(), open.forEach((socket) => socket.destroy()));
  running.push(close);
  return { open, close };
}

test.describe("PostgreSQL", () => {
  test.use({ layout: "postgres" });

  async function expectOutage({ postern, attempt }: Site, page: Page, tokens: Tokens): Promise<void> {
    const [asked, refreshed, shown, ...probes] = await Promise.all([
      attempt().askForCode("ben@example.com"),
      refresh(postern.issuer, tokens.refresh_token),
      page.request.post(attempt().url(), { form: { intent: "send_code", email: "ben@example.com" } }),
      ...["/readyz", "/healthz", "/.well-known/jwks.json"].map((path) => fetch(postern.issuer + path)),
    ]);
    expect([asked.status, asked.headers.get("retry-after"), refreshed.status, shown.status()]).toEqual([
      503,
      "5",
      503,
      503,
    ]);
    expect(await shown.text()).toMatch(/try again/i);
    expect(probes.map(({ status }) => status)).toEqual([503, 200, 200]);
    // By now no cache is fresh, and jose does not wait for the keys as long as a request does for the database.
    expect(await verify(postern.issuer, tokens.access_token)).toMatchObject({ sub: ANA });
  }

  for (const kind of ["crashes and comes back", "freezes and thaws"]) {
    test(`${kind}: callers get 503, and then all works again`, async ({ serve, inbox, postgres, page }) => {
      const site = await serve(busySite());
      const tokens = await tokensFor(site, inbox, ANA);
      const meanwhile = (): Promise<void> => expectOutage(site, page, tokens);
      if (kind.startsWith("freezes")) await postgres.frozen(meanwhile);
      else
        await postgres
          .stop()
          .then(meanwhile)
          .finally(() => postgres.start());

      expect((await refresh(site.postern.issuer, tokens.refresh_token)).status).toBe(200);
      await page.goto(site.attempt().url());
      await signIn(page, inbox);
      await reachApp(page);
    });
  }
});

test("on a full disk writes get 503, and work again once there is room", async ({ serve, inbox }) => {
  test.skip(
    spawnSync("unshare", ["-rm", "true"]).status !== 0,
    "A small disk needs Linux's user namespaces.",
  );
  const mount = 'mkdir "$0" && mount -t tmpfs -o size=8m,mode=700 none "$0" && exec "$@"';
  const site = await serve({
    ...busySite(),
    wrapper: (folder) => ["unshare", "-rm", "sh", "-c", mount, `${folder}/data`],
  });
  const { issuer, pid } = site.postern;
  const { refresh_token } = await tokensFor(site, inbox, ANA);
  await expect
    .poll(async () => (await operatorAt(issuer)("GET /overview")).mail)
    .toMatchObject({ waiting: 0 });
  const filler = `/proc/${pid}/root${dirname(site.database)}/filler`;
  expect(() => writeFileSync(filler, Buffer.alloc(8 << 20))).toThrow("ENOSPC");

  expect((await site.attempt().askForCode("ben@example.com")).status).toBe(503);
  expect((await refresh(issuer, refresh_token)).status).toBe(503);
  expect((await operatorAt(issuer)("GET /users")).items).toHaveLength(1);
  expect(site.postern.output).toContain("disk is full");

  rmSync(filler);
  expect((await refresh(issuer, refresh_token)).status).toBe(200);
  expect(await tokensFor(site, inbox, "cy@example.com")).toHaveProperty("access_token");
});

function* endlessLine(): Generator<string> {
  for (;;) yield "2".repeat(65_536);
}

const BROKEN_SMTP: Record<string, ((socket: Socket) => unknown) | undefined> = {
  "hangs up": (socket) => socket.destroy(),
  "says nothing": undefined,
  "answers 421": (socket) => socket.end("421 Busy\r\n"),
  "answers 554": (socket) => socket.end("554 No service\r\n"),
  "sends a line without end": (socket) => Readable.from(endlessLine()).pipe(socket),
};

for (const [failure, greet] of Object.entries(BROKEN_SMTP)) {
  test(`mail waits while the SMTP server ${failure}`, async ({ serve, inbox }) => {
    const { postern, attempt } = await serve();
    await inbox.stop();
    const [broken, waiting] = [await muteServer(inbox.port, greet), attempt()];
    expect((await waiting.askForCode(ANA)).status).toBe(200);
    await expect.poll(() => postern.output, { timeout: 40_000 }).toContain("mail not sent yet");
    broken.close();
    await inbox.start();
    expect(await waiting.enterCode(ANA, await inbox.nextCode())).toHaveProperty("access_token");
    expect(postern.peakMemory()).toBeLessThan(256_000_000);
  });
}

test("a mail that gets 4xx is sent again, and one that gets 5xx is given up and audited", async ({
  serve,
}) => {
  const refusals: Record<string, number[]> = { [ANA]: [451], "gone@example.com": [550] };
  const inbox = await Inbox.open({
    hideSTARTTLS: true,
    authOptional: true,
    onRcptTo: ({ address }, _, done) => {
      const responseCode = refusals[address].shift();
      done(responseCode ? Object.assign(new Error("Not this one"), { responseCode }) : null);
    },
  });
  running.push(() => inbox.stop());
  const site = await serve({ ...busySite(), mail: `smtp = "${inbox.url}"` });
  await site.attempt().askForCode("gone@example.com");
  expect(await tokensFor(site, inbox, ANA)).toHaveProperty("access_token");
  const { items } = await operatorAt(site.postern.issuer)("GET /audit?event=mail_failed");
  expect(items).toMatchObject([
    { email: "gone@example.com", detail: expect.stringContaining("Not this one") as unknown },
  ]);
});

test("a tenant's dead SMTP server holds up no other's mail", async ({ serve, inbox }) => {
  const port = await reservePort();
  const dead = await muteServer(port);
  const site = await serve(busySite('limits.enabled = false\ntenant_networks = ["127.0.0.1"]'));
  const operator = operatorAt(site.postern.issuer);
  await operator("PUT /organizations/acme/domains/acme.example", { approved: true });
  await operator("PUT /organizations/acme/smtp", {
    url: `smtp://127.0.0.1:${port}`,
    from: "login@acme.example",
  });
  for (let user = 0; user < 40; user++) await site.attempt().askForCode(`user${user}@acme.example`);
  await expect.poll(() => dead.open.size).toBe(8);

  expect(await tokensFor(site, inbox, ANA)).toHaveProperty("access_token");
  expect((await operator("GET /overview")).mail).toMatchObject({ retrying: 0 });
  dead.close();
});

test("a provider that hangs gets a clear page, stops no other sign-in, and is used once it is back", async ({
  serve,
  inbox,
  page,
}) => {
  const port = await reservePort();
  const hanging = await muteServer(port);
  const site = await serve({
    app: 'name = "Trailhead"\nmethods = ["email_code", "corp"]',
    rest: `[[providers]]\nid = "corp"\nkind = "oidc"\nissuer = "http://127.0.0.1:${port}"\nclient_id = "postern"\nclient_secret = "${CLIENT_SECRET}"`,
  });
  const start = `${site.postern.issuer}/oidc/corp/login`;
  const leaving = page.goto(start);
  await expect.poll(() => hanging.open.size).toBe(1);
  expect(await tokensFor(site, inbox, ANA)).toHaveProperty("access_token");
  await leaving;
  await expect(alert(page)).toContainText("couldn’t complete the sign-in");

  hanging.close();
  running.push(await startOidcProvider(port, `${site.postern.issuer}/oidc/callback`));
  await page.goto(start);
  await expect(page).toHaveTitle("oidc-provider");
});
