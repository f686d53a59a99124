/** An app with its own users, and the documented flows of the Butterbase, AuthOS and Keymaster APIs. */

import type { Page } from "@playwright/test";
import { createRemoteJWKSet, type JWTPayload, jwtVerify } from "jose";
import * as openid from "openid-client";
import { type TOTP, URI } from "otpauth";

import { ADMIN_TOKEN, apiAt, type Body } from "../support/api.ts";
import { CLIENT_ID } from "../support/client.ts";
import { Authenticator, withoutAutofill } from "../support/factors.ts";
import { expect, type Settings, test } from "../support/fixtures.ts";
import { reservePort } from "../support/ports.ts";
import { CLIENT_SECRET, startOidcProvider } from "../support/providers.ts";
import { button, expectAccessible, hydrated, reachApp, signIn } from "../support/steps.ts";

const ANA = { email: "ana@example.com", password: "Correct-horse 7 battery" };
const NEW_PASSWORD = "Another-staple 9 entirely";

const running: (() => void)[] = [];
test.afterEach(() => running.splice(0).forEach((stop) => stop()));

async function verify(base: string, issuer: string, token: string): Promise<JWTPayload> {
  const keys = createRemoteJWKSet(new URL(`${base}/.well-known/jwks.json`));
  return (await jwtVerify(token, keys, { issuer, algorithms: ["RS256"] })).payload;
}

async function tokensAtApp(page: Page): Promise<Body> {
  return Object.fromEntries(new URL(await reachApp(page)).searchParams);
}

const tokenIn = (link: string): string => link.split("=")[1];

function settings(app: string, providerPort: number): Settings {
  return {
    top: `admin_token = "${ADMIN_TOKEN}"\norganizations = [{ slug = "acme", name = "Acme" }]`,
    app: `name = "Trailhead"\norganization = "acme"\nmethods = ["email_code", "password", "magic_link", "passkey", "corp"]\n${app}`,
    rest: `[[providers]]\nid = "corp"\nkind = "oidc"\nissuer = "http://127.0.0.1:${providerPort}"\nclient_id = "postern"\nclient_secret = "${CLIENT_SECRET}"`,
  };
}

test("an app with its own users is an issuer to openid-client, with its own pages", async ({
  page,
  serve,
  inbox,
  appOrigin,
}) => {
  const { postern } = await serve(settings("own_users = true", await reservePort()));
  const issuer = `${postern.issuer}/auth/${CLIENT_ID}`;
  const client = await openid.discovery(new URL(issuer), CLIENT_ID, undefined, openid.None(), {
    execute: [openid.allowInsecureRequests],
  });
  const pkceCodeVerifier = openid.randomPKCECodeVerifier();
  const request = openid.buildAuthorizationUrl(client, {
    redirect_uri: `${appOrigin}/callback`,
    scope: "openid email",
    code_challenge: await openid.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  await withoutAutofill(page);
  await Authenticator.attach(page);
  await page.goto(request.href);
  await expect.poll(() => page.evaluate(() => document.cookie)).toContain("makes_passkeys");
  await signIn(page, inbox);
  await button(page, "Create a passkey").click();
  const tokens = await openid.authorizationCodeGrant(client, new URL(await reachApp(page)), {
    pkceCodeVerifier,
  });
  expect((await openid.fetchUserInfo(client, tokens.access_token, tokens.claims()?.sub ?? "")).email).toBe(
    ANA.email,
  );

  await page.goto(`${issuer}/account`);
  await page.getByRole("textbox", { name: "Name" }).fill("Ana Lee");
  await button(page, "Save").first().click();
  await expect(page).toHaveURL(`${issuer}/account?saved`);
  await page.goto(`${postern.issuer}/auth/${CLIENT_ID}/logout`);
  await button(page, "Sign out").click();
  await page.goto(request.href);
  await hydrated(page);
  await button(page, "Use a passkey").click();
  await reachApp(page);
});

test("Butterbase: passwords, codes, a provider, and a page on another origin", async ({
  page,
  serve,
  inbox,
  appOrigin,
}) => {
  const port = await reservePort();
  const { postern } = await serve(settings('own_users = true\napis = ["butterbase"]', port));
  const base = `${postern.issuer}/auth/${CLIENT_ID}`;
  const [auth, control] = [apiAt(base), apiAt(`${postern.issuer}/v1/${CLIENT_ID}`)];
  running.push(await startOidcProvider(port, `${base}/oauth/corp/callback`));

  await control("PATCH /config/jwt", { accessTokenTtl: "15m" }, ADMIN_TOKEN);
  const first = await auth("POST /signup", ANA);
  expect(await verify(base, base, first.access_token)).toMatchObject({
    app_id: CLIENT_ID,
    email_verified: false,
  });
  await auth("POST /verify-email", { ...ANA, code: await inbox.nextCode() });
  await auth("POST /forgot-password", ANA);
  await auth("POST /reset-password", { ...ANA, code: await inbox.nextCode(), new_password: NEW_PASSWORD });
  await inbox.next();
  await expect(auth("POST /refresh", first)).rejects.toThrow("401");
  const second = await auth("POST /refresh", await auth("POST /login", { ...ANA, password: NEW_PASSWORD }));
  expect(second).toMatchObject({ expires_in: 900, user: { email_verified: true } });
  await auth("POST /logout", {}, second.access_token);
  await auth("POST /magic-link", ANA);
  await auth("POST /magic-link/verify", { ...ANA, code: await inbox.nextCode() });

  await page.goto(`${base}/oauth/corp?redirect_to=${appOrigin}/callback`);
  await page.getByRole("link", { name: "Log in as Ana" }).click();
  const headers = { authorization: `Bearer ${(await tokensAtApp(page)).access_token}` };
  const me = await page.evaluate(
    async ([url, headers]) => (await (await fetch(url, { headers })).json()) as unknown,
    [`${base}/me`, headers] as const,
  );
  expect(me).toMatchObject({ email: ANA.email, provider: "corp" });
  expect(await control("GET /audit-logs?event_type=oauth_login", undefined, ADMIN_TOKEN)).toMatchObject({
    total: 1,
  });
});

test("AuthOS: password with MFA, refresh, provider, device, magic link and passkey", async ({
  page,
  serve,
  inbox,
}) => {
  test.slow();
  const port = await reservePort();
  const { postern } = await serve(
    settings(
      'apis = ["authos"]\nslug = "cli"\ngrants = ["authorization_code", "refresh_token", "device_code"]',
      port,
    ),
  );
  const base = `${postern.issuer}/authos`;
  const api = apiAt(base);
  running.push(await startOidcProvider(port, `${base}/auth/corp/callback`));

  await api("POST /api/auth/register", ANA);
  await page.goto(`${base}/auth/verify-email?token=${tokenIn(await inbox.nextLink())}`);
  await expectAccessible(page);
  await api("POST /api/auth/magic-link/request", ANA);
  const { access_token } = await api(
    `GET /api/auth/magic-link/verify?token=${tokenIn(await inbox.nextLink())}`,
  );

  await Authenticator.attach(page);
  const ceremony = async (kind: "register" | "authenticate", token?: string): Promise<Body> => {
    const { challenge_id, options } = await api(
      `POST /auth/passkeys/${kind}/start`,
      { email: ANA.email },
      token,
    );
    const credential = await page.evaluate(
      async ([kind, json]) => {
        const options = JSON.parse(json) as PublicKeyCredentialCreationOptionsJSON;
        const made = await (kind === "register"
          ? navigator.credentials.create({
              publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options),
            })
          : navigator.credentials.get({
              publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options),
            }));
        return (made as PublicKeyCredential).toJSON() as unknown;
      },
      [kind, JSON.stringify(options)],
    );
    return api(`POST /auth/passkeys/${kind}/finish`, { challenge_id, credential }, token);
  };
  await ceremony("register", access_token);
  expect(await verify(base, postern.issuer, (await ceremony("authenticate")).token)).toMatchObject({
    service: null,
  });

  await page.goto(`${base}/auth/corp?org=acme&service=cli`);
  await page.getByRole("link", { name: "Log in as Ana" }).click();
  const refreshed = await api("POST /api/auth/refresh", await tokensAtApp(page));
  expect(await verify(base, postern.issuer, refreshed.access_token)).toMatchObject({
    org: "acme",
    service: "cli",
  });

  const totp = URI.parse((await api("POST /api/user/mfa/setup", {}, access_token)).qr_code_uri) as TOTP;
  const { backup_codes } = await api("POST /api/user/mfa/verify", { code: totp.generate() }, access_token);
  const halfway = await api("POST /api/auth/login", ANA);
  const full = await api("POST /api/auth/mfa/verify", {
    preauth_token: halfway.access_token,
    code: backup_codes[0],
  });
  await api("POST /api/auth/logout", {}, full.access_token);
  await expect(api("GET /api/user", undefined, full.access_token)).rejects.toThrow("401");

  const device = await api("POST /auth/device/code", { client_id: CLIENT_ID, org: "acme", service: "cli" });
  const poll = {
    ...device,
    client_id: CLIENT_ID,
    grant_type: "urn:ietf:params:oauth:grant-type:device_code",
  };
  expect(await api("POST /auth/device/verify", device)).toMatchObject({ available_providers: ["corp"] });
  await page.goto(`${base}/auth/corp?org=acme&service=cli&user_code=${device.user_code}`);
  await page.getByRole("textbox").fill(totp.generate({ timestamp: Date.now() + 30_000 }));
  await page.getByRole("textbox").press("Enter");
  await expect(button(page, "Approve")).toBeVisible();
  await expect(api("POST /auth/token", poll)).rejects.toThrow("Not authorized");
  await button(page, "Approve").click();
  await expect(page.getByRole("heading")).toHaveText("Your device is connected");
  expect(
    await verify(base, postern.issuer, (await api("POST /auth/token", poll)).access_token),
  ).toMatchObject({ service: "cli" });
});

test("Keymaster: invites, passwords, a magic link and the hosted page", async ({
  page,
  serve,
  inbox,
  appOrigin,
}) => {
  const port = await reservePort();
  const service = `secret = "${ADMIN_TOKEN}!"\nscopes = ["invites:create"]\ngrants = ["authorization_code", "refresh_token", "client_credentials"]`;
  const { postern } = await serve(settings(`apis = ["keymaster"]\nenrollment = "invite"\n${service}`, port));
  const [base, app_id] = [`${postern.issuer}/keymaster`, CLIENT_ID];
  const api = apiAt(base);
  running.push(await startOidcProvider(port, `${base}/oauth/corp/callback`));

  const body = new URLSearchParams({
    grant_type: "client_credentials",
    client_id: app_id,
    client_secret: `${ADMIN_TOKEN}!`,
  });
  const own = (await (await fetch(`${base}/auth/token`, { method: "POST", body })).json()) as Body;
  const ben = { email: "ben@example.com", password: ANA.password, app_id };
  await expect(api("POST /auth/signup", ben)).rejects.toThrow("This app requires an invite code");
  await api("POST /admin/invites", { email: ben.email, roles: ["manager"] }, own.access_token);
  await api("POST /auth/accept-invite", { ...ben, invite_code: tokenIn(await inbox.nextLink()) });
  await api("POST /auth/forgot-password", ben);
  await api("POST /auth/reset-password", { token: tokenIn(await inbox.nextLink()), password: NEW_PASSWORD });
  await inbox.next();
  const tokens = await api("POST /token/refresh", {
    ...(await api("POST /auth/login", { ...ben, password: NEW_PASSWORD })),
    app_id,
  });
  expect(await verify(base, postern.issuer, tokens.access_token)).toMatchObject({
    aud: app_id,
    roles: ["manager"],
  });

  const { code } = await api("POST /admin/invites", {}, tokens.access_token);
  await page.goto(`${base}/oauth/corp/start?app_id=${app_id}`);
  await page.getByRole("link", { name: "Log in as Ana" }).click();
  await page.getByRole("textbox").fill(code);
  await expectAccessible(page);
  await button(page, "Accept the invite").click();
  await tokensAtApp(page);

  await api("POST /auth/magic-link/request", { ...ANA, app_id });
  await page.goto(await inbox.nextLink());
  await button(page, "Sign in").click();
  await tokensAtApp(page);

  const login = `${base}/login?app_id=${app_id}&redirect_uri=${appOrigin}/callback`;
  await page.goto(login);
  await signIn(page, inbox);
  await tokensAtApp(page);
  await page.goto(login);
  const last = await tokensAtApp(page);
  expect(await api("POST /token/verify", { token: last.access_token, audience: app_id })).toMatchObject({
    valid: true,
  });
  await api("POST /token/revoke", last);
  await expect(api("POST /token/refresh", { ...last, app_id })).rejects.toThrow("401");
});
