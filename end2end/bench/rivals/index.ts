/** Starts the other two servers, and gives them their work. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import type { Work } from "../load.ts";
import { clientCredentials, type HeldToken, introspection } from "../oauth-works.ts";
import { FEW, person, scattered } from "../population.ts";
import { bodyOf, type Fields, json, Keys } from "../replies.ts";
import { Server } from "../server.ts";
import type { Contestant } from "../works.ts";

/** The one code that better-auth hands out, since no mail carries it. */
const OTP = "271828";

export async function startOidcProvider(): Promise<Contestant> {
  const server = await Server.prepare(["node", join(import.meta.dirname, "oidc-provider.ts")]);
  await server.start("/jwks");
  const keys = await Keys.of(server.origin);
  const tokens = JSON.parse(readFileSync(join(server.folder, "tokens.json"), "utf8")) as HeldToken[];
  const works = {
    rs256: clientCredentials("/token", keys, "RS256"),
    es256: clientCredentials("/token", keys, "ES256"),
    introspection: introspection("/token/introspection", "app", tokens),
  };
  return { name: "oidc-provider", server, works };
}

export async function startBetterAuth(): Promise<Contestant> {
  const server = await Server.prepare(["node", join(import.meta.dirname, "better-auth.ts"), OTP]);
  await server.start("/api/auth/ok");
  const next = scattered(FEW);
  const code: Work = async (connections) => {
    const { email } = person(next());
    bodyOf(
      await connections.send(json("/api/auth/email-otp/send-verification-otp", { email, type: "sign-in" })),
    );
    const reply = await connections.send(json("/api/auth/sign-in/email-otp", { email, otp: OTP }));
    return () => {
      const { token, user } = bodyOf<{ token: string; user: Fields }>(reply);
      assert.ok(token && user.email === email, reply.text);
    };
  };
  return { name: "better-auth", server, works: { code } };
}
