// Runs the examples in the docs, changing only their two origins.

import { type ChildProcess, execSync, spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";

import type { UserManager } from "oidc-client-ts";

import { example } from "../support/docs.ts";
import { test as base, expect } from "../support/fixtures.ts";
import { listen, reservePort } from "../support/ports.ts";
import { addressField, button, expectAccessible, signIn } from "../support/steps.ts";

const ROOT = join(import.meta.dirname, "..");
const CLIENT_SECRET = "replace-this-with-32-or-more-characters";

interface Example {
  issuer: string;
  /** On another site than Postern, so that the rules for cookies apply. */
  origin: string;
  port: number;
  code: (language: string) => string;
  /** Starts a program, and returns a way to read what it has printed. */
  run: (command: string, args: string[]) => () => string;
}

const test = base.extend<{ follow: (heading: string) => Promise<Example> }>({
  follow: async ({ serve }, use) => {
    const children: ChildProcess[] = [];
    await use(async (heading) => {
      const port = await reservePort();
      const origin = `http://127.0.0.1:${port}`;
      const { postern } = await serve({
        rest: example(heading, "toml").replaceAll("https://app.example.com", origin),
      });
      const code = (language: string): string =>
        example(heading, language).replaceAll("https://login.example.com", postern.issuer);
      const run = (command: string, args: string[]): (() => string) => {
        const env = { ...process.env, CLIENT_SECRET, COOKIE_KEY: "for the test", PORT: `${port}` };
        const child = spawn(command, args, { cwd: ROOT, env });
        let output = "";
        for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
        children.push(child);
        return () => output;
      };
      return { issuer: postern.issuer, origin, port, code, run };
    });
    for (const child of children) child.kill();
  },
});

test("a single-page app with oidc-client-ts", async ({ page, follow, inbox }) => {
  const { origin, port, code } = await follow("A single-page app");
  const imports = { "oidc-client-ts": "/library.js", "jwt-decode": "/decode.js" };
  const scripts: Record<string, string> = {
    "/app.js": code("js"),
    "/library.js": readFileSync(join(ROOT, "node_modules/oidc-client-ts/dist/esm/oidc-client-ts.js"), "utf8"),
    "/decode.js": readFileSync(join(ROOT, "node_modules/jwt-decode/build/esm/index.js"), "utf8"),
  };
  const html = `<script type="importmap">${JSON.stringify({ imports })}</script><button></button><script type="module" src="/app.js"></script>`;
  const server = createServer((request, response) => {
    const script = scripts[request.url ?? ""];
    response.writeHead(200, { "content-type": script ? "text/javascript" : "text/html" }).end(script ?? html);
  });
  await listen(server, port);

  await page.goto(origin);
  await button(page, "Sign in").click();
  await signIn(page, inbox);
  await expect(button(page, "Sign out ana@example.com")).toBeVisible();

  const [before, after] = await page.evaluate(async (path) => {
    const { users } = (await import(path)) as { users: UserManager };
    return [(await users.getUser())?.refresh_token, (await users.signinSilent())?.refresh_token];
  }, "/app.js");
  expect(after).toHaveLength(86);
  expect(after).not.toBe(before);

  await button(page, "Sign out ana@example.com").click();
  await button(page, "Sign in").click();
  await expect(addressField(page)).toBeVisible();
  server.close().closeAllConnections();
});

test("a server app with Authlib", async ({ page, follow, inbox }) => {
  const { origin, port, code, run } = await follow("A server app");
  const file = test.info().outputPath("wiki.py");
  writeFileSync(file, code("python"));
  const output = run(".venv/bin/python", ["-m", "flask", "--app", file, "run", "--port", `${port}`]);
  await expect.poll(output).toContain("Running on");

  await page.route("**/favicon.ico", (route) => route.fulfill());
  await page.goto(origin);
  await signIn(page, inbox);
  await expect(page.getByText("Hello, ana@example.com")).toBeVisible();
});

test("a command-line tool with openid-client", async ({ page, follow, inbox }) => {
  const { code, run } = await follow("A command-line tool");
  const output = run(process.execPath, ["--input-type=module", "--eval", code("js")]);
  await expect.poll(output).toContain("Open ");
  const [, url, userCode] = /Open (\S+) and enter (\S+)/.exec(output()) ?? [];

  await page.goto(url);
  await page.getByLabel("Code").fill("wrong");
  await button(page, "Continue").click();
  await expect(page.getByRole("alert")).toContainText("The code has eight letters");
  await expectAccessible(page);
  await page.getByLabel("Code").fill(userCode.toLowerCase().replace("-", " "));
  await button(page, "Continue").click();
  await signIn(page, inbox);
  await expect(page.getByRole("heading")).toHaveText("Sign in to Example CLI on your device?");
  await expectAccessible(page);
  await button(page, "Approve").click();
  await expect(page.getByRole("heading")).toHaveText("Your device is connected");
  await expect.poll(output).toContain("Signed in as ana@example.com");
});

test("an API with jose, called by a service", async ({ follow }) => {
  const { origin, code, run } = await follow("An API");
  run(process.execPath, ["--input-type=module", "--eval", code("js")]);
  const reply = execSync(code("sh"), {
    env: { ...process.env, CLIENT_SECRET },
    stdio: "pipe",
    encoding: "utf8",
  });
  const { access_token } = JSON.parse(reply) as { access_token: string };
  const call = (token: string): Promise<Response> =>
    fetch(origin, { headers: { authorization: `Bearer ${token}` } });

  await expect(async () =>
    expect(await (await call(access_token)).text()).toBe("nightly-job may notes:read"),
  ).toPass();
  expect((await call(access_token.slice(0, -8))).status).toBe(401);
});
