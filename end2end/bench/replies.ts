/** Writing requests, and checking what comes back. */

import assert from "node:assert/strict";
import { createPublicKey, type JsonWebKey, type KeyObject, verify } from "node:crypto";

import type { Reply, Request } from "./load.ts";

export type Fields = Record<string, string>;

/** The secret of every OAuth client here. */
export const SECRET = "a-client-secret-of-32-characters-or-more";
export const AUDIENCE = "https://api.example.com";

export function formFrom(clientId: string, path: string, fields: Fields): Request {
  const headers = {
    authorization: `Basic ${btoa(`${clientId}:${SECRET}`)}`,
    "content-type": "application/x-www-form-urlencoded",
  };
  return { path, headers, body: new URLSearchParams(fields).toString() };
}

export function json(path: string, fields: Fields): Request {
  const headers = { accept: "application/json", "content-type": "application/json" };
  return { path, headers, body: JSON.stringify(fields) };
}

export function bodyOf<Body = Fields>(reply: Reply): Body {
  assert.equal(reply.status, 200, reply.text);
  return JSON.parse(reply.text) as Body;
}

export function assertHas(actual: object, expected: object): void {
  for (const [name, value] of Object.entries(expected)) assert.equal(Reflect.get(actual, name), value, name);
}

/** A server's published keys. */
export class Keys {
  private readonly byId: Map<unknown, KeyObject>;

  private constructor(keys: JsonWebKey[]) {
    this.byId = new Map(keys.map((key) => [key.kid, createPublicKey({ key, format: "jwk" })]));
  }

  static async of(origin: string): Promise<Keys> {
    const { jwks_uri } = (await (await fetch(`${origin}/.well-known/openid-configuration`)).json()) as Fields;
    return new Keys(((await (await fetch(jwks_uri)).json()) as { keys: JsonWebKey[] }).keys);
  }

  /** Uses node:crypto, which takes half the time of jose over a million tokens. */
  check(token: string, algorithm: string, expected: Fields): Fields {
    const parts = token.split(".");
    const [header, claims] = parts.slice(0, 2).map((part) => JSON.parse(decode(part).toString()) as Fields);
    const key = this.byId.get(header.kid);
    assert.ok(key && header.alg === algorithm, token);
    const signed = Buffer.from(`${parts[0]}.${parts[1]}`);
    assert.ok(verify("sha256", signed, { key, dsaEncoding: "ieee-p1363" }, decode(parts[2])), token);
    assertHas(claims, expected);
    return claims;
  }
}

const decode = (part: string): Buffer => Buffer.from(part, "base64url");
