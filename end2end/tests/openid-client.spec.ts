import { spawnSync } from "node:child_process";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

import { createRemoteJWKSet, exportJWK, generateKeyPair, jwtVerify } from "jose";
import * as client from "openid-client";

import { CLIENT_ID } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";
import { listen } from "../support/ports.ts";
import { BINARY } from "../support/postern.ts";
import { button, codeField, enterAddress, expectAccessible, reachApp, signIn } from "../support/steps.ts";

const SECRET = "a secret: 100% +long enough to be one";
const APP = `name = "Trailhead"
  secret = "${SECRET}"
  grants = ["authorization_code", "refresh_token", "client_credentials"]
  scopes = ["trails:read"]
  post_logout_redirect_uris = ["http://127.0.0.1/bye"]\n`;

function discover(
  issuer: string,
  authentication = client.ClientSecretBasic(SECRET),
): Promise<client.Configuration> {
  const execute = [client.allowInsecureRequests, client.enableNonRepudiationChecks];
  return client.discovery(new URL(issuer), CLIENT_ID, {}, authentication, { execute });
}

async function prepare(
  config: client.Configuration,
  parameters: Record<string, string>,
): Promise<[string, client.AuthorizationCodeGrantChecks]> {
  const [pkceCodeVerifier, state, nonce] = [
    client.randomPKCECodeVerifier(),
    client.randomState(),
    client.randomNonce(),
  ];
  const pkce = {
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: "S256",
  };
  const url = client.buildAuthorizationUrl(config, {
    scope: "openid email",
    max_age: "60",
    state,
    nonce,
    ...pkce,
    ...parameters,
  });
  return [url.href, { pkceCodeVerifier, expectedState: state, expectedNonce: nonce, maxAge: 60 }];
}

for (const algorithm of ["RS256", "ES256", "EdDSA"]) {
  test(`code, UserInfo, refresh, introspection, revocation and logout with ${algorithm}`, async ({
    page,
    serve,
    inbox,
    appOrigin,
  }) => {
    const { postern } = await serve({ app: `${APP}signing_alg = "${algorithm}"` });
    const config = await discover(postern.issuer);
    const request = { redirect_uri: `${appOrigin}/callback` };
    const [url, checks] = await prepare(config, request);
    await page.goto(url);
    await signIn(page, inbox);
    const first = await client.authorizationCodeGrant(config, new URL(await reachApp(page)), checks);
    const sub = first.claims()?.sub ?? "";
    expect(await client.fetchUserInfo(config, first.access_token, sub)).toMatchObject({
      email: "ana@example.com",
    });

    const second = await client.refreshTokenGrant(config, first.refresh_token ?? "");
    expect(await client.tokenIntrospection(config, second.access_token)).toMatchObject({ active: true, sub });
    await client.tokenRevocation(config, second.refresh_token ?? "");
    expect(await client.tokenIntrospection(config, second.access_token)).toEqual({ active: false });

    const silently = async (): Promise<client.TokenEndpointResponse> => {
      const [url, checks] = await prepare(config, { ...request, prompt: "none" });
      await page.goto(url);
      return client.authorizationCodeGrant(config, new URL(page.url()), checks);
    };
    const logout = {
      id_token_hint: (await silently()).id_token ?? "",
      post_logout_redirect_uri: `${appOrigin}/bye`,
    };
    await page.goto(client.buildEndSessionUrl(config, { ...logout, state: "s" }).href);
    expect(page.url()).toBe(`${appOrigin}/bye?state=s`);
    await expect(silently()).rejects.toMatchObject({ error: "login_required" });
  });
}

test("client credentials, with each way to authenticate", async ({ serve }) => {
  const pairs = await Promise.all(
    ["RS256", "PS256", "ES256", "ES384"].map((algorithm) => generateKeyPair(algorithm)),
  );
  const keys = await Promise.all(pairs.map((pair) => exportJWK(pair.publicKey)));
  const { postern } = await serve({ app: `${APP}jwks = '${JSON.stringify({ keys })}'` });
  const signed = pairs.map((pair) => client.PrivateKeyJwt(pair.privateKey));
  for (const authentication of [
    client.ClientSecretBasic(SECRET),
    client.ClientSecretPost(SECRET),
    ...signed,
  ]) {
    const config = await discover(postern.issuer, authentication);
    const { access_token, scope } = await client.clientCredentialsGrant(config);
    expect(scope).toBe("trails:read");
    expect(await client.tokenIntrospection(config, access_token)).toMatchObject({
      active: true,
      sub: CLIENT_ID,
    });
    await client.tokenRevocation(config, access_token);
    expect(await client.tokenIntrospection(config, access_token)).toEqual({ active: false });
  }
});

for (const javaScriptEnabled of [true, false]) {
  test.describe(() => {
    test.use({ javaScriptEnabled });

    test(`consent, form_post and sign-out with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({
      page,
      serve,
      inbox,
    }) => {
      const { postern } = await serve({ app: `${APP}consent = true` });
      const config = await discover(postern.issuer);
      const posted: string[] = [];
      const app = createServer((request, response) => {
        void text(request).then((body) => {
          if (request.method === "POST") posted.push(body);
          response.writeHead(200, { "content-type": "text/html" }).end("<h1>Back at the app</h1>");
        });
      }).unref();
      const redirect_uri = `http://127.0.0.1:${await listen(app)}/callback`;
      const [url, checks] = await prepare(config, {
        redirect_uri,
        response_mode: "form_post",
        scope: "openid email trails:read",
      });

      await page.goto(url);
      await enterAddress(page, "ana@example.com");
      await codeField(page).fill(await inbox.nextCode());
      if (!javaScriptEnabled) await button(page, "Sign in").click();
      await expect(page.getByRole("listitem")).toHaveCount(3);
      if (javaScriptEnabled) await expectAccessible(page);
      await button(page, "Approve").click();
      if (!javaScriptEnabled) await button(page, "Continue").click();
      expect(await reachApp(page)).toBe(redirect_uri);
      const headers = { "content-type": "application/x-www-form-urlencoded" };
      const answer = new Request(redirect_uri, { method: "POST", headers, body: posted[0] });
      expect((await client.authorizationCodeGrant(config, answer, checks)).scope).toBe(
        "openid email trails:read",
      );

      await page.goto(client.buildEndSessionUrl(config).href);
      if (javaScriptEnabled) await expectAccessible(page);
      await button(page, "Sign out").click();
      await expect(page.getByRole("heading")).toHaveText("You are signed out");
    });
  });
}

test("a request that another site posts still finds the session", async ({
  page,
  serve,
  inbox,
  appOrigin,
}) => {
  const { postern } = await serve({ app: APP });
  await page.goto(`${postern.issuer}/login`);
  await signIn(page, inbox);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Your account");

  const config = await discover(postern.issuer);
  const [url, checks] = await prepare(config, { redirect_uri: `${appOrigin}/callback`, prompt: "none" });
  const fields = [...new URL(url).searchParams].map(
    ([name, value]) => `<input name="${name}" value="${value}">`,
  );
  await page.goto(appOrigin);
  await page.setContent(
    `<form method="post" action="${postern.issuer}/connect/authorize">${fields.join("")}<button>Go</button></form>`,
  );
  await button(page, "Go").click();
  expect(await client.authorizationCodeGrant(config, new URL(await reachApp(page)), checks)).toHaveProperty(
    "id_token",
  );
});

test("keys rotate from the command line while the server runs", async ({ serve }) => {
  const { postern, file } = await serve({ app: APP });
  const config = await discover(postern.issuer);
  const keys = (...args: string[]): string =>
    spawnSync(BINARY, ["keys", ...args, "--config", file], { encoding: "utf8" }).stdout;
  const listed = (...args: string[]): { kid: string; state: string }[] =>
    JSON.parse(keys(...args, "--json")) as [];
  const published = async (): Promise<string[]> => {
    const set = (await (await fetch(`${postern.issuer}/.well-known/jwks.json`)).json()) as {
      keys: { kid: string }[];
    };
    return set.keys.map((key) => key.kid);
  };
  const verify = (token: string): ReturnType<typeof jwtVerify> =>
    jwtVerify(token, createRemoteJWKSet(new URL(`${postern.issuer}/.well-known/jwks.json`)));
  const newToken = async (): Promise<string> => (await client.clientCredentialsGrant(config)).access_token;

  const [old, next] = listed("rotate");
  expect([old.state, next.state]).toEqual(["signing", "next"]);
  expect(keys("list")).toMatch(new RegExp(`^${next.kid} +RS256 +next`, "m"));
  await expect.poll(published).toEqual([old.kid, next.kid]);
  const token = await newToken();
  expect((await verify(token)).protectedHeader.kid).toBe(old.kid);

  const [only] = listed("rotate", "--now");
  await expect.poll(published).toEqual([only.kid]);
  await expect(verify(token)).rejects.toMatchObject({ code: "ERR_JWKS_NO_MATCHING_KEY" });
  expect((await verify(await newToken())).protectedHeader.kid).toBe(only.kid);
});
