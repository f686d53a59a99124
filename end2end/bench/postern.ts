/** Postern with its default settings, but for the limits on request rates. */

import assert from "node:assert/strict";
import { hash, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";

import type { Database } from "./databases.ts";
import { CLIENTS, Connections, type Reply, type Request, type Work } from "./load.ts";
import type { MailSink } from "./mail-sink.ts";
import { type Algorithm, clientCredentials, type HeldToken, introspection } from "./oauth-works.ts";
import { FEW, MODEL_ADDRESS, person, scattered, statementsToCopyModel } from "./population.ts";
import { assertHas, AUDIENCE, bodyOf, type Fields, formFrom, json, Keys, SECRET } from "./replies.ts";
import { ROOT, Server } from "./server.ts";
import type { Contestant, Works } from "./works.ts";

const BINARY = process.env.TEST_BINARY ?? join(ROOT, "target/release/postern");
const APP = "7c9e6679-7425-40de-944b-e07fc1f90ae7";
const REDIRECT_URI = "https://app.example.com/";
const PASSWORD = "Correct-horse 7 battery";
const TOKEN_PATH = "/connect/token";
const INTROSPECTION_PATH = "/connect/introspect";
export const FIRST_PATH = "/readyz";
/** Enough tokens that, with many users, their rows do not all stay in SQLite's cache. */
const MOST_INTROSPECTED = 10_000;

export interface Setup {
  name: string;
  users: number;
  database: Database;
  sink: MailSink;
  cores?: string;
}

export async function startPostern(setup: Setup): Promise<Contestant & { works: Works }> {
  const { name, users, database, sink, cores } = setup;
  const server = await Server.prepare([BINARY, "serve"], cores);
  writeFileSync(join(server.folder, "postern.toml"), settings(server.origin, setup));
  await server.start(FIRST_PATH);
  const modelsToken = await signUpModel(server.origin, sink);
  await server.stop();
  database.execute(server.folder, statementsToCopyModel(users));
  await server.start(FIRST_PATH);

  await assertRevocationHoldsAtOnce(server.origin, modelsToken);
  const keys = await Keys.of(server.origin);
  const grants = new Grants(users, keys);
  await grants.assertSpentTokenIsRefused(server.origin);
  const tokens = await grants.accessTokens(server.origin, Math.min(Math.max(users, FEW), MOST_INTROSPECTED));
  const works = {
    rs256: clientCredentials(TOKEN_PATH, keys, "RS256"),
    es256: clientCredentials(TOKEN_PATH, keys, "ES256"),
    introspection: introspection(INTROSPECTION_PATH, APP, tokens),
    refresh: grants.refreshing(),
    code: codeSignIn(users, keys, sink),
    password: passwordSignIn(users),
  };
  return { name, server, works };
}

function settings(origin: string, { database, sink }: Setup): string {
  const machine = (algorithm: Algorithm): string => `
    [[apps]]
    id = "${algorithm}"
    name = "Machine"
    secret = "${SECRET}"
    grants = ["client_credentials"]
    audience = "${AUDIENCE}"
    scopes = ["read"]
    signing_alg = "${algorithm}"`;
  return `issuer = "${origin}"
    listen = "${new URL(origin).host}"
    ${database.settings}
    mail = { smtp = "${sink.url}", from = "login@example.com" }
    limits.enabled = false
    [[apps]]
    id = "${APP}"
    name = "Trailhead"
    secret = "${SECRET}"
    redirect_uris = ["${REDIRECT_URI}"]
    apis = ["oidc", "logintoo", "authagonal"]
    methods = ["email_code", "password"]
    access_token_lifetime = "2h"
    ${machine("RS256")}${machine("ES256")}`;
}

function authorizationRequest(): { request: Fields; code_verifier: string } {
  const [state, code_verifier] = [0, 1].map(() => randomBytes(32).toString("base64url"));
  const request = {
    client_id: APP,
    redirect_uri: REDIRECT_URI,
    response_type: "code",
    state,
    code_challenge: hash("sha256", code_verifier, "base64url"),
    code_challenge_method: "S256",
  };
  return { request, code_verifier };
}

function codeExchange(callback: string, code_verifier: string): Fields {
  const code = new URL(callback).searchParams.get("code") ?? "";
  return { grant_type: "authorization_code", code, code_verifier, redirect_uri: REDIRECT_URI };
}

/** Creates one user with a password, a verified email address and an OpenID Connect grant. Resolves to its access token. */
async function signUpModel(origin: string, sink: MailSink): Promise<string> {
  const [connections, credentials] = [new Connections(origin), { email: MODEL_ADDRESS, password: PASSWORD }];
  const link = sink.nextLinkFor(MODEL_ADDRESS);
  assert.equal((await connections.send(json("/api/auth/register", credentials))).status, 201);
  bodyOf(await connections.send(json(`/api/auth/confirm-email${new URL(await link).search}`, {})));
  const { cookies } = await connections.send(json("/api/auth/login", credentials));
  const { request, code_verifier } = authorizationRequest();
  const { location = "" } = await connections.send({
    path: `/connect/authorize?${new URLSearchParams({ ...request, scope: "openid email" })}`,
    headers: { cookie: cookies.map((line) => line.split(";")[0]).join("; ") },
  });
  const reply = await connections.send(formFrom(APP, TOKEN_PATH, codeExchange(location, code_verifier)));
  await connections.close();
  return bodyOf(reply).access_token;
}

/** A server that cached its answers would have an unfair lead at introspection. */
async function assertRevocationHoldsAtOnce(origin: string, token: string): Promise<void> {
  const connections = new Connections(origin);
  const send = (path: string): Promise<Reply> => connections.send(formFrom(APP, path, { token }));
  assertHas(bodyOf(await send(INTROSPECTION_PATH)), { active: true });
  assert.equal((await send("/connect/revocation")).status, 200);
  assertHas(bodyOf(await send(INTROSPECTION_PATH)), { active: false });
  await connections.close();
}

const refreshRequest = (refresh_token: string): Request =>
  formFrom(APP, TOKEN_PATH, { grant_type: "refresh_token", refresh_token });

/** Keeps the newest refresh token of each user. */
class Grants {
  private readonly rotated = new Map<number, string>();
  private readonly next: () => number;
  private readonly keys: Keys;

  constructor(users: number, keys: Keys) {
    this.next = scattered(users);
    this.keys = keys;
  }

  refreshing(): Work {
    return async (connections) => {
      const { subject, spent, tokens } = await this.refreshNext(connections);
      return () => {
        assert.ok(tokens.refresh_token && tokens.refresh_token !== spent);
        this.keys.check(tokens.access_token, "RS256", { sub: subject, client_id: APP });
        assert.ok(!this.keys.check(tokens.id_token, "RS256", { sub: subject, aud: APP }).client_id);
      };
    };
  }

  async assertSpentTokenIsRefused(origin: string): Promise<void> {
    const connections = new Connections(origin);
    const { spent } = await this.refreshNext(connections);
    assert.equal((await connections.send(refreshRequest(spent))).status, 400);
    await connections.close();
  }

  async accessTokens(origin: string, count: number): Promise<HeldToken[]> {
    const [connections, held] = [new Connections(origin), [] as HeldToken[]];
    const client = async (): Promise<void> => {
      while (held.length < count) {
        const { subject, tokens } = await this.refreshNext(connections);
        held.push({ subject, token: tokens.access_token });
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
    await connections.close();
    return held;
  }

  private async refreshNext(
    connections: Connections,
  ): Promise<{ subject: string; spent: string; tokens: Fields }> {
    const number = this.next();
    const { id, refreshToken } = person(number);
    const spent = this.rotated.get(number) ?? refreshToken;
    const tokens = bodyOf(await connections.send(refreshRequest(spent)));
    this.rotated.set(number, tokens.refresh_token);
    return { subject: id, spent, tokens };
  }
}

/** Through the Logintoo API: three requests and a mail. Both tokens are signed. */
function codeSignIn(users: number, keys: Keys, sink: MailSink): Work {
  const next = scattered(users);
  return async (connections) => {
    const [{ email }, { request, code_verifier }] = [person(next()), authorizationRequest()];
    const call = async (route: string, fields: Fields): Promise<Fields> =>
      bodyOf(await connections.send(json(`/2026-06/${route}`, { ...request, ...fields })));
    const otp = sink.nextCodeFor(email);
    await call("auth", { email });
    const { location } = await call("otp", { email, otp: await otp });
    const tokens = await call("token", codeExchange(location, code_verifier));
    return () => {
      keys.check(tokens.access_token, "RS256", { sub: email, token_use: "access" });
      keys.check(tokens.refresh_token, "RS256", { token_use: "refresh" });
    };
  };
}

function passwordSignIn(users: number): Work {
  const next = scattered(users);
  return async (connections) => {
    const { id, email } = person(next());
    const reply = await connections.send(json("/api/auth/login", { email, password: PASSWORD }));
    return () => {
      assertHas(bodyOf(reply), { userId: id });
      assert.ok(reply.cookies.length > 0);
    };
  };
}
