/** Third-party identity providers. They run on 127.0.0.1, which is cross-site to Postern's localhost. */

import { execFileSync, spawn } from "node:child_process";
import { mkdirSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";

import { expect } from "@playwright/test";
import Provider from "oidc-provider";

import { listen } from "./ports.ts";

export const CLIENT_SECRET = "a secret: 100% shared";
const FORM = `<!doctype html><title>oidc-provider</title><link rel="icon" href="data:,">
<a href="?user=ana">Log in as Ana</a> <a href="?user=nameless">Log in with no address</a> <a href="?user=">Cancel</a>`;

/** Resolves to a function that stops the provider. */
export async function startOidcProvider(port: number, callback: string): Promise<() => void> {
  const provider = new Provider(`http://127.0.0.1:${port}`, {
    clients: [{ client_id: "postern", client_secret: CLIENT_SECRET, redirect_uris: [callback] }],
    claims: { email: ["email", "email_verified"], profile: ["name"] },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () =>
        sub === "ana" ? { sub, email: "ana@example.com", email_verified: true, name: "Ana Lee" } : { sub },
    }),
    // Its own pages load a font from the internet.
    features: { devInteractions: { enabled: false } },
  });
  const protocol = provider.callback();
  const server = createServer((request, response) => {
    const url = new URL(request.url ?? "", provider.issuer);
    const accountId = url.searchParams.get("user");
    if (!url.pathname.startsWith("/interaction/")) return void protocol(request, response);
    if (accountId === null) return void response.setHeader("content-type", "text/html").end(FORM);
    if (!accountId) return void provider.interactionFinished(request, response, { error: "access_denied" });
    const grant = new provider.Grant({ accountId, clientId: "postern" });
    grant.addOIDCScope("openid email profile");
    void grant
      .save()
      .then((grantId) =>
        provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId } }),
      );
  });
  await listen(server, port);
  return () => server.close().closeAllConnections();
}

export async function startSamlProvider(
  port: number,
  folder: string,
  ourMetadata: string,
): Promise<() => void> {
  mkdirSync(folder, { recursive: true });
  const certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=idp -keyout key.pem -out cert.pem";
  execFileSync("openssl", certificate.split(" "), { cwd: folder, stdio: "ignore" });
  const here = import.meta.dirname;
  const child = spawn(join(here, "../.venv/bin/python"), [
    join(here, "saml_provider.py"),
    `${port}`,
    folder,
    ourMetadata,
  ]);
  let output = "";
  child.stderr.on("data", (text) => (output += text));
  await expect.poll(() => output, { timeout: 60_000 }).toContain("Running on");
  return () => child.kill();
}
