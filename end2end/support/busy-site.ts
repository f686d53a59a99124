/** An app that uses most APIs, for the tests that put a server under load. */

import { ADMIN_TOKEN, type Reply, send } from "./api.ts";
import { CLIENT_ID, type Tokens } from "./client.ts";
import type { Settings, Site } from "./fixtures.ts";
import type { Inbox } from "./inbox.ts";

export const PASSWORD = "Correct-horse 7 battery";
const APP_SECRET = "an-app-secret-of-32-characters-or-more";

export function busySite(top = "limits.enabled = false"): Settings {
  return {
    top: `admin_token = "${ADMIN_TOKEN}"\norganizations = [{ slug = "acme", name = "Acme" }]\n${top}`,
    app: `name = "Trailhead"
      organization = "acme"
      slug = "trailhead"
      secret = "${APP_SECRET}"
      apis = ["oidc", "logintoo", "authagonal", "authos", "keymaster"]
      methods = ["email_code", "password", "magic_link"]
      grants = ["authorization_code", "refresh_token", "client_credentials", "device_code"]`,
  };
}

/** Calls an endpoint under `/connect` as that app. */
export function connect(base: string, endpoint: string, fields: Record<string, string>): Promise<Reply> {
  const form = new URLSearchParams({ client_id: CLIENT_ID, client_secret: APP_SECRET, ...fields });
  return send(base, `POST /connect/${endpoint}`, form);
}

export async function isActive(base: string, token: string): Promise<boolean> {
  return (JSON.parse((await connect(base, "introspect", { token })).text) as { active: boolean }).active;
}

export async function tokensFor(site: Site, inbox: Inbox, address: string): Promise<Tokens> {
  const attempt = site.attempt();
  await attempt.askForCode(address);
  return attempt.enterCode(address, await inbox.nextCode());
}
