/** Three nodes that start at the same moment on an empty PostgreSQL. */

import { setTimeout as pause } from "node:timers/promises";

import { decodeProtectedHeader } from "jose";
import { type TOTP, URI } from "otpauth";

import { apiAt, type Body, operatorAt, read, type Reply, send, success, tally } from "../support/api.ts";
import { busySite, connect, isActive, PASSWORD, tokensFor } from "../support/busy-site.ts";
import { CLIENT_ID, refresh, signOut } from "../support/client.ts";
import { IS_SOAK } from "../support/effort.ts";
import { expect, SECRET_KEY, type Site, test } from "../support/fixtures.ts";
import { Ledger } from "../support/ledger.ts";
import { button, otherThan, signIn } from "../support/steps.ts";

const ANA = "ana@example.com";
const PROMISED_DELAY = 5000;

test.use({ layout: "cluster" });

type Request = (node: string, turn: number) => Promise<Reply | Response>;

/** Sends the request ten times to each node, all at once. */
function sendConcurrently({ nodes }: Site, request: Request): Promise<Reply[]> {
  return Promise.all(
    Array.from({ length: 30 }, async (_, turn) => {
      const reply = await request(nodes[turn % 3].url, turn);
      return reply instanceof Response ? read(reply) : reply;
    }),
  );
}

async function onlyWinner(site: Site, request: Request): Promise<Body> {
  const replies = await sendConcurrently(site, request);
  const others = replies.filter(({ status }) => status < 400 || status >= 500);
  expect(others.map(({ status }) => status)).toEqual([200]);
  return others[0].body;
}

const atEach = <T>({ nodes }: Site, ask: (node: string) => Promise<T>): Promise<T[]> =>
  Promise.all(nodes.map(({ url }) => ask(url)));
const tokenIn = (link: string, name = "token"): string | null => new URL(link).searchParams.get(name);

test("each step of a sign-in is served by another node, and all have the same keys", async ({
  serve,
  inbox,
}) => {
  const site = await serve(busySite());
  await tokensFor(site, inbox, ANA);
  const steps = (): unknown[][] =>
    site.nodes.map((node) =>
      node.logLines().flatMap(({ method, path }) => (method === "POST" ? [path] : [])),
    );
  await expect.poll(() => steps().sort()).toEqual([["/2026-06/auth"], ["/2026-06/otp"], ["/2026-06/token"]]);

  const sets = await atEach(site, async (node) => (await send(node, "GET /.well-known/jwks.json")).body.keys);
  expect(sets[0]).toHaveLength(1);
  expect(sets).toEqual([sets[0], sets[0], sets[0]]);
});

test("a mailed code, an authorization code and a refresh token each have one winner", async ({
  serve,
  inbox,
}) => {
  const site = await serve(busySite());
  for (let round = 0; round < (IS_SOAK ? 50 : 3); round++) {
    const attempt = site.attempt();
    await attempt.askForCode(ANA);
    const code = await inbox.nextCode();
    const { location } = await onlyWinner(site, (node) => attempt.sendCode(ANA, code, node));
    const first = await onlyWinner(site, (node) => attempt.sendCallback(location, node));
    const second = await onlyWinner(site, (node) => refresh(node, first.refresh_token));
    await onlyWinner(site, (node) => signOut(node, second.refresh_token));
  }
});

test("so do links, and the codes of a second factor", async ({ serve, inbox }) => {
  const site = await serve(busySite());
  const api = apiAt(`${site.postern.issuer}/authos/api`);
  await tokensFor(site, inbox, ANA);
  await api("POST /auth/magic-link/request", { email: ANA });
  const magic = tokenIn(await inbox.nextLink());
  await onlyWinner(site, (node) => send(node, `GET /authos/api/auth/magic-link/verify?token=${magic}`));
  await api("POST /auth/forgot-password", { email: ANA });
  const reset = { token: tokenIn(await inbox.nextLink(), "p"), new_password: PASSWORD };
  await onlyWinner(site, (node) => send(node, "POST /authos/api/auth/reset-password", reset));

  const logIn = async (): Promise<string> =>
    (await api("POST /auth/login", { email: ANA, password: PASSWORD })).access_token;
  const token = await logIn();
  const app = URI.parse((await api("POST /user/mfa/setup", {}, token)).qr_code_uri) as TOTP;
  const { backup_codes } = await api("POST /user/mfa/verify", { code: app.generate() }, token);
  for (const code of [backup_codes[0], app.generate({ timestamp: Date.now() + 30_000 })]) {
    // One login for each node, so that the code itself must be single-use. More failed tries would lock the factor.
    const logins = await atEach(site, logIn);
    const replies = await Promise.all(
      site.nodes.map(({ url }, turn) =>
        send(url, "POST /authos/api/auth/mfa/verify", { preauth_token: logins[turn], code }),
      ),
    );
    expect(replies.filter(({ ok }) => ok)).toHaveLength(1);
  }
});

test("so do a device code and an invite", async ({ serve, inbox, page }) => {
  const site = await serve({ ...busySite(), rest: 'enrollment = "invite"' });
  const { issuer } = site.postern;
  await operatorAt(issuer)(`POST /apps/${CLIENT_ID}/invites`, { email: ANA });
  await inbox.next();
  const device = success(await connect(issuer, "deviceauthorization", {}));
  await page.goto(device.verification_uri_complete);
  await signIn(page, inbox);
  await button(page, "Approve").click();
  await expect(button(page, "Approve")).toBeHidden();
  const poll = {
    grant_type: "urn:ietf:params:oauth:grant-type:device_code",
    device_code: device.device_code,
  };
  await onlyWinner(site, (node) => connect(node, "token", poll));

  const { code } = await operatorAt(issuer)(`POST /apps/${CLIENT_ID}/invites`, { uses: 1 });
  const signUp = { app_id: CLIENT_ID, password: PASSWORD, invite_code: code };
  await onlyWinner(site, (node, turn) =>
    send(node, "POST /keymaster/auth/accept-invite", { ...signUp, email: `user${turn}@example.com` }),
  );
});

test("tries, the cap on codes and the contracts' rates count on all nodes together", async ({
  serve,
  inbox,
}) => {
  const site = await serve(busySite("limits.burst = 1000"));
  const [attempt, operator] = [site.attempt(), operatorAt(site.postern.issuer)];
  await attempt.askForCode(ANA);
  const code = await inbox.nextCode();
  await sendConcurrently(site, (node) => attempt.sendCode(ANA, otherThan(code), node));
  expect((await operator("GET /audit?event=login_failed")).items).toHaveLength(4);
  expect((await attempt.sendCode(ANA, code)).status).toBe(401);

  await sendConcurrently(site, () => site.attempt().askForCode("ben@example.com"));
  expect((await operator("GET /audit?event=code_sent")).items).toHaveLength(1 + 3);

  const signUps = await sendConcurrently(site, (node, turn) =>
    send(node, "POST /api/auth/register", { email: `user${turn}@example.com`, password: PASSWORD }),
  );
  expect(tally(signUps.map(({ status }) => status))).toEqual({ 201: 5, 429: 25 });
});

test("a revocation and a suspension hold on all nodes at once", async ({ serve, inbox }) => {
  const site = await serve(busySite());
  const [first] = site.nodes;
  const { access_token: token } = success(
    await connect(first.url, "token", { grant_type: "client_credentials" }),
  );
  expect(await atEach(site, (node) => isActive(node, token))).toEqual([true, true, true]);
  await connect(first.url, "revocation", { token });
  expect(await atEach(site, (node) => isActive(node, token))).toEqual([false, false, false]);

  await tokensFor(site, inbox, ANA);
  await send(first.url, "POST /authos/api/auth/magic-link/request", { email: ANA });
  const user = await apiAt(first.url)(
    `GET /authos/api/auth/magic-link/verify?token=${tokenIn(await inbox.nextLink())}`,
  );
  const profiles = (): Promise<Reply[]> =>
    atEach(site, (node) => send(node, "GET /authos/api/user", undefined, user.access_token));
  const ids = (await profiles()).map((reply) => success(reply).id);
  await operatorAt(first.url)(`PATCH /users/${ids[0]}`, { suspended: true });
  expect((await profiles()).map(({ status }) => status)).toEqual([401, 401, 401]);
});

test("a changed app and a rotated key reach all nodes within 5 seconds", async ({ serve }) => {
  const site = await serve(busySite());
  const issued = async (node: string): Promise<[unknown, unknown]> => {
    const { access_token, expires_in } = success(
      await connect(node, "token", { grant_type: "client_credentials" }),
    );
    return [decodeProtectedHeader(access_token).kid, expires_in];
  };
  const [[oldKey]] = await atEach(site, issued);
  const operator = operatorAt(site.postern.url);
  await operator(`PATCH /apps/${CLIENT_ID}`, { access_token_lifetime: "5m" });
  await operator("POST /keys/rotate", { now: true });
  await pause(PROMISED_DELAY);
  const after = await atEach(site, issued);
  expect(after[0][0]).not.toBe(oldKey);
  expect(after).toEqual(Array(3).fill([after[0][0], 300]));
});

test("rolling restarts under load, which replace the secret key, fail no request", async ({
  serve,
  inbox,
}) => {
  test.setTimeout(300_000);
  const site = await serve(busySite());
  const [ledger, newKey] = [
    new Ledger(site, inbox),
    { POSTERN_SECRET_KEY: "the 2nd secret key that all nodes share" },
  ];
  const roll = async (): Promise<void> => {
    const again = Array.from({ length: IS_SOAK ? 9 : 1 }, () => newKey);
    for (const variables of [{ ...newKey, POSTERN_PREVIOUS_SECRET_KEY: SECRET_KEY }, ...again]) {
      for (const node of site.nodes) {
        await pause(300);
        expect(await node.stop()).toBe(0);
        await node.start(variables);
      }
    }
  };
  await ledger.loadDuring(roll());
  console.log(`${ledger.acknowledged.length} requests during the restarts`);
  expect(ledger.acknowledged).toContain("rotation");
  await ledger.checkMail();

  await site.postern.stop();
  await expect(site.postern.start()).rejects.toThrow("the secret key does not open this database");
});
