/** The workloads that Postern and oidc-provider both run. */

import assert from "node:assert/strict";

import type { Work } from "./load.ts";
import { assertHas, AUDIENCE, bodyOf, formFrom, type Keys } from "./replies.ts";

export type Algorithm = "RS256" | "ES256";

export interface HeldToken {
  token: string;
  subject: string;
}

/** The client is named after its algorithm. */
export function clientCredentials(path: string, keys: Keys, algorithm: Algorithm): Work {
  const request = formFrom(algorithm, path, { grant_type: "client_credentials", scope: "read" });
  const expected = { client_id: algorithm, aud: AUDIENCE, scope: "read" };
  const seenIds = new Set<string>();
  return async (connections) => {
    const reply = await connections.send(request);
    return () => {
      const { jti } = keys.check(bodyOf(reply).access_token, algorithm, expected);
      assert.ok(!seenIds.has(jti), `${jti} was issued twice`);
      seenIds.add(jti);
    };
  };
}

/** Introspects the access tokens of different users, in turn. */
export function introspection(path: string, clientId: string, tokens: HeldToken[]): Work {
  const requests = tokens.map(({ token }) => formFrom(clientId, path, { token }));
  let turn = 0;
  return async (connections) => {
    const index = turn++ % tokens.length;
    const reply = await connections.send(requests[index]);
    return () => assertHas(bodyOf(reply), { active: true, sub: tokens[index].subject });
  };
}
