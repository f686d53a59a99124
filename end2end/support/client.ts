import { createHash, randomBytes } from "node:crypto";

import { createRemoteJWKSet, type JWTPayload, jwtVerify } from "jose";

export const CLIENT_ID = "7c9e6679-7425-40de-944b-e07fc1f90ae7";

export interface Tokens {
  access_token: string;
  refresh_token: string;
}

/** One sign-in, from the side of an app that uses the Logintoo API. */
export class Attempt {
  readonly state = randomBytes(32).toString("base64url");
  private readonly verifier = randomBytes(32).toString("base64url");

  constructor(
    private readonly issuer: string,
    private readonly redirectUri: string,
  ) {}

  get parameters(): Record<string, string> {
    return {
      client_id: CLIENT_ID,
      redirect_uri: this.redirectUri,
      response_type: "code",
      state: this.state,
      code_challenge: createHash("sha256").update(this.verifier).digest("base64url"),
      code_challenge_method: "S256",
    };
  }

  url(changes: Record<string, string> = {}, path = "/"): string {
    return `${this.issuer}${path}?${new URLSearchParams({ ...this.parameters, ...changes })}`;
  }

  askForCode(email: string): Promise<Response> {
    return call(this.issuer, "POST", "auth", { ...this.parameters, email });
  }

  /** `node` is the URL of one node of a cluster. */
  sendCode(email: string, otp: string, node = this.issuer): Promise<Response> {
    return call(node, "POST", "otp", { ...this.parameters, email, otp });
  }

  async enterCode(email: string, otp: string): Promise<Tokens> {
    const reply = await this.sendCode(email, otp);
    return this.exchange(((await reply.json()) as { location: string }).location);
  }

  sendCallback(callback: string, node = this.issuer): Promise<Response> {
    const query = new URL(callback).searchParams;
    if (query.get("state") !== this.state || query.get("iss") !== this.issuer) {
      throw new Error(`${callback} is not the answer to this sign-in.`);
    }
    const grant = { grant_type: "authorization_code", code: query.get("code"), code_verifier: this.verifier };
    return call(node, "POST", "token", { ...this.parameters, ...grant });
  }

  async exchange(callback: string): Promise<Tokens> {
    const reply = await this.sendCallback(callback);
    if (!reply.ok) throw new Error(await reply.text());
    return (await reply.json()) as Tokens;
  }
}

export function call(issuer: string, method: string, route: string, body: object): Promise<Response> {
  const headers = { "content-type": "application/json", accept: "application/json" };
  return fetch(`${issuer}/2026-06/${route}`, { method, headers, body: JSON.stringify(body) });
}

export function refresh(issuer: string, token: string): Promise<Response> {
  return call(issuer, "PATCH", "token", { grant_type: "refresh_token", refresh_token: token });
}

export function signOut(issuer: string, token: string): Promise<Response> {
  return call(issuer, "DELETE", "token", { refresh_token: token });
}

export async function verify(issuer: string, token: string): Promise<JWTPayload> {
  const keys = createRemoteJWKSet(new URL(`${issuer}/2026-06/.well-known/jwks.json`));
  return (await jwtVerify(token, keys, { issuer, algorithms: ["RS256"], typ: "JWT" })).payload;
}
