/** npm's oidc-provider, with its state in memory. It cannot introspect a JWT, so users' tokens are opaque. */

import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";

import Provider, { type ClientMetadata } from "oidc-provider";

import type { Algorithm, HeldToken } from "../oauth-works.ts";
import { person } from "../population.ts";
import { AUDIENCE, SECRET } from "../replies.ts";

/** Its store in memory keeps a thousand entries, and a token takes three. */
const TOKENS = 300;
const HOURS = 7200;

const origin = new URL(process.env.ORIGIN ?? "");
const pairs = [
  generateKeyPairSync("rsa", { modulusLength: 2048 }),
  generateKeyPairSync("ec", { namedCurve: "P-256" }),
];
const machine = (client_id: Algorithm): ClientMetadata => ({
  client_id,
  client_secret: SECRET,
  grant_types: ["client_credentials"],
  response_types: [],
});

const provider = new Provider(origin.origin, {
  jwks: { keys: pairs.map(({ privateKey }) => privateKey.export({ format: "jwk" })) },
  clients: [
    machine("RS256"),
    machine("ES256"),
    { client_id: "app", client_secret: SECRET, redirect_uris: ["https://app.example.com/"] },
  ],
  ttl: { AccessToken: HOURS, ClientCredentials: HOURS, Grant: HOURS },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    introspection: { enabled: true, allowedPolicy: () => true },
    resourceIndicators: {
      defaultResource: () => AUDIENCE,
      getResourceServerInfo: (_context, _resource, { clientId }) => ({
        scope: "read",
        accessTokenFormat: "jwt",
        jwt: { sign: { alg: clientId as Algorithm } },
      }),
    },
  },
});

const client = await provider.Client.find("app");
const held: HeldToken[] = [];
for (let number = 0; client && number < TOKENS; number++) {
  const [accountId, scope] = [person(number).id, "openid"];
  const grant = new provider.Grant({ accountId, clientId: client.clientId });
  grant.addOIDCScope(scope);
  const grantId = await grant.save();
  const token = new provider.AccessToken({ accountId, client, grantId, scope, gty: "authorization_code" });
  held.push({ subject: accountId, token: await token.save() });
}
writeFileSync("tokens.json", JSON.stringify(held));
provider.listen(Number(origin.port), origin.hostname);
