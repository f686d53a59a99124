import { execFile } from "node:child_process";
import { join } from "node:path";

import { ADMIN_TOKEN, apiAt, operatorAt } from "../support/api.ts";
import { busySite, PASSWORD } from "../support/busy-site.ts";
import { CLIENT_ID } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";

const ROOT = join(import.meta.dirname, "..");
const SEED = process.env.TEST_SEED ?? "1";
const ANA = { email: "ana@example.com", password: PASSWORD };
const SHOP = `[[apps]]\nid = "shop"\nname = "Shop"\nown_users = true\napis = ["butterbase"]\nmethods = ["password", "email_code"]\nredirect_uris = ["http://127.0.0.1/"]`;

/** Each part of the document, and who calls it. */
const PARTS = {
  "^/(admin|v1)/": "operator",
  "^/authos/": "authos",
  "^/auth/": "butterbase",
  "^/keymaster/": "keymaster",
  "^/(?!admin/|v1/|authos/|auth/|keymaster/)": "browser",
} as const;

for (const layout of ["sqlite", "postgres"] as const) {
  test.describe(layout, () => {
    test.use({ layout });

    for (const [paths, caller] of Object.entries(PARTS)) {
      test(`Schemathesis finds no 500 and no reply outside the schema, as ${caller}`, async ({
        serve,
        inbox,
        appOrigin,
      }) => {
        test.setTimeout(1_800_000);
        const { postern } = await serve({ ...busySite(), rest: SHOP });
        const api = apiAt(postern.issuer);
        const { userId } = await api("POST /api/auth/register", ANA);
        await api(`POST /api/auth/confirm-email${new URL(await inbox.nextLink()).search}`);
        const bearer = async (path: string): Promise<string> =>
          `Authorization: Bearer ${(await api(`POST ${path}`, { ...ANA, app_id: CLIENT_ID })).access_token}`;
        const login = await fetch(`${postern.issuer}/api/auth/login`, {
          method: "POST",
          body: JSON.stringify(ANA),
        });
        await operatorAt(postern.issuer)("POST /apps", {
          id: "wiki",
          name: "Wiki",
          organization: "acme",
          redirect_uris: [appOrigin],
        });
        const header = {
          operator: `Authorization: Bearer ${ADMIN_TOKEN}`,
          authos: await bearer("/authos/api/auth/login"),
          butterbase: await bearer("/auth/shop/signup"),
          keymaster: await bearer("/keymaster/auth/login"),
          browser: `Cookie: ${login.headers
            .getSetCookie()
            .map((line) => line.split(";")[0])
            .join("; ")}`,
        }[caller];
        const known = {
          email: ANA.email,
          app: "wiki",
          app_id: caller === "keymaster" ? CLIENT_ID : "shop",
          client_id: CLIENT_ID,
          redirect_uri: `${appOrigin}/callback`,
          user_id: userId,
          ...Object.fromEntries(["slug", "org", "org_slug"].map((name) => [name, "acme"])),
          ...Object.fromEntries(["service", "service_slug"].map((name) => [name, "trailhead"])),
        };

        const args = [
          "run",
          `${postern.issuer}/openapi.json`,
          "--include-path-regex",
          paths,
          "-H",
          header,
          "-n",
          "50",
          "--seed",
          SEED,
        ];
        const env = { ...process.env, KNOWN_VALUES: JSON.stringify(known), TEST_SEED: SEED };
        const [error, report] = await new Promise<[unknown, string]>((resolve) =>
          execFile("schemathesis", args, { cwd: ROOT, env, maxBuffer: Infinity }, (failure, out) =>
            resolve([failure, out]),
          ),
        );
        expect(Boolean(error), report).toBe(false);
        expect(postern.output.match(/.*request failed.*/g)).toBeNull();
        console.log(layout, caller, /Tested: \d+/.exec(report)?.[0], /\d+ generated.*/.exec(report)?.[0]);
      });
    }
  });
}
