import { existsSync } from "node:fs";
import { mkdir, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";

import { Attempt, CLIENT_ID, refresh, verify } from "../support/client.ts";
import { must, run } from "../support/commands.ts";
import { expect, test } from "../support/fixtures.ts";
import { reservePort } from "../support/ports.ts";
import { BINARY } from "../support/postern.ts";

test("every command has help with an example, and completions name them", async () => {
  const commands = [...(await must(["--help"])).matchAll(/^ {2}([a-z]+) {2,}[A-Z]/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== "help");
  expect(commands).toHaveLength(10);
  for (const name of commands)
    expect(await must([name, "--help"])).toMatch(new RegExp(`Examples?:\\n +postern ${name}`));
  for (const shell of ["bash", "zsh", "fish"])
    expect(await must(["completions", shell])).toContain("unsuspend");
});

test("init keeps a file that exists, and doctor says how to fix each failure", async ({ inbox }, info) => {
  const folder = info.outputPath("server");
  await mkdir(folder);
  const fails = async (message: RegExp): Promise<void> =>
    expect(await run(["doctor"], folder)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(message),
    });
  await fails(/FAILED +settings.*--config[^]*postern init/);
  await must(["init", "--smtp", `smtp://127.0.0.1:${await reservePort()}`], folder);
  expect((await stat(join(folder, "postern.toml"))).mode & 0o777).toBe(0o600);
  await fails(/FAILED +smtp.*refused[^]*host and port/);
  expect(await run(["init"], folder)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--force"),
  });
  await must(["init", "--force", "--smtp", inbox.url.replace("smtp:", "smtps:")], folder);
  await fails(/FAILED +smtp[^]*465/);

  const issuer = `http://localhost:${await reservePort()}`;
  await must(["init", "--force", "--issuer", issuer, "--smtp", inbox.url], folder);
  await must(["apps", "list"], folder);
  const findings = JSON.parse(await must(["doctor", "--json", "--send-to", "ana@example.com"], folder)) as {
    status: string;
  }[];
  expect(findings.map(({ status }) => status)).toEqual(["ok", "warning", "ok", "ok", "ok"]);
  expect((await inbox.next()).content.text).toContain("This server can send mail.");
  await writeFile(join(folder, "data/secret.key"), "k".repeat(32));
  await fails(/FAILED +keys[^]*Restore the secret key/);
  await writeFile(join(folder, "data/postern.db"), "x".repeat(5000));
  await fails(/FAILED +database[^]*postern restore/);
});

test("a backup of a running server comes back, while it runs and after its data is lost", async ({
  serve,
  inbox,
}) => {
  const { postern, file, attempt } = await serve();
  const [folder, signIn] = [dirname(file), attempt()];
  await signIn.askForCode("ana@example.com");
  const tokens = await signIn.enterCode("ana@example.com", await inbox.nextCode());
  expect(await must(["backup", "copy.db"], folder)).toContain("secret key");
  expect((await run(["backup", "copy.db"], folder)).code).toBe(1);

  await must(["users", "delete", "Ana@Example.com"], folder);
  expect((await refresh(postern.issuer, tokens.refresh_token)).status).toBe(400);
  expect((await run(["restore", "postern.toml"], folder)).stderr).toContain("nothing was changed");
  await must(["restore", "copy.db"], folder);
  expect((await refresh(postern.issuer, tokens.refresh_token)).status).toBe(200);
  expect(
    (await readdir(join(folder, "data"))).filter((name) => name.startsWith("before-restore")),
  ).toHaveLength(1);

  expect(await must(["doctor"], folder)).toMatch(/warning +settings +listen: .* is in use/);
  await rename(join(folder, "data/postern.db"), join(folder, "away.db"));
  expect((await run(["restore", "copy.db"], folder)).stderr).toContain("stop the server");
  await rename(join(folder, "away.db"), join(folder, "data/postern.db"));

  await postern.stop();
  await writeFile(join(folder, "data/postern.db"), "x".repeat(5000));
  await must(["restore", "copy.db"], folder);
  await postern.start();
  expect((await refresh(postern.issuer, tokens.refresh_token)).status).toBe(200);

  await postern.stop();
  await rm(join(folder, "data"), { recursive: true });
  expect(await run(["restore", "copy.db"], folder)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("secret.key"),
  });
});

test("on PostgreSQL, backup and restore point to pg_dump", async ({ inbox }, info) => {
  const file = info.outputPath("postern.toml");
  await writeFile(
    file,
    `issuer = "http://localhost"\ndatabase = "postgres://127.0.0.1:1/x"\nsecret_key = "${"k".repeat(32)}"\nmail = { smtp = "${inbox.url}", from = "a@example.com" }`,
  );
  for (const command of ["backup", "restore"]) {
    expect(await run([command, "copy.db", "--config", file])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("pg_dump"),
    });
  }
});

test("users are imported, suspended and exported while the server runs", async ({ serve, inbox }) => {
  const { postern, file, attempt } = await serve();
  const users = (...args: string[]): ReturnType<typeof run> => run(["users", ...args], dirname(file));
  await writeFile(join(dirname(file), "users.csv"), "email;name\nana@example.com;Ana\nshort\n");
  expect(await users("import", "users.csv", "--dry-run")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("line 3"),
  });
  expect((await users("list", "--json")).stdout).toBe("[]\n");
  expect((await users("import", "users.csv")).stdout).toMatch(/stored 1 user[^]*--verified/);
  await users("export", "--output", "all.jsonl");
  expect(await users("import", "all.jsonl")).toMatchObject({
    code: 0,
    stderr: "line 1: skipped: ana@example.com already exists\n",
  });

  const signIn = attempt();
  await signIn.askForCode("ana@example.com");
  const tokens = await signIn.enterCode("ana@example.com", await inbox.nextCode());
  await users("suspend", "ana@example.com");
  expect(JSON.parse((await users("show", "ana@example.com", "--json")).stdout)).toMatchObject({
    suspended: true,
    grants: 1,
  });
  expect((await refresh(postern.issuer, tokens.refresh_token)).status).toBe(400);
  await users("unsuspend", "ana@example.com");
  expect((await refresh(postern.issuer, tokens.refresh_token)).status).toBe(200);
  expect(await users("suspend", "nobody@example.com")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no such user"),
  });
});

test("Logintoo's client records become apps", async ({ serve }) => {
  const folder = dirname((await serve()).file);
  const id = "7C9E6679-7425-40de-944b-e07fc1f90ae1";
  const Items = [
    {
      id: { S: id },
      redirectURIs: { L: [{ S: "https://a.example" }] },
      otpEmailFrom: { S: "help@a.example" },
      otpTimeout: { N: "20" },
      otpLength: { N: "4" },
      extendRefreshToken: { BOOL: true },
    },
    { id: CLIENT_ID, redirectURIs: ["https://b.example/"] },
    { id: "not-a-uuid", redirectURIs: ["https://c.example/"] },
  ];
  await writeFile(join(folder, "clients.json"), JSON.stringify({ Items, Count: 3 }));
  const { code, stdout } = await run(["apps", "import", "clients.json"], folder);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/imported +otpLength[^]*skipped[^]*refused.*UUID/),
  ]);
  await must(["apps", "set", id, "methods=email_code,password", "support_email="], folder);
  expect(JSON.parse(await must(["apps", "show", id, "--json"], folder))).toMatchObject({
    name: "a.example",
    redirect_uris: ["https://a.example", "https://a.example/"],
    methods: ["email_code", "password"],
    support_email: null,
    code_length: 6,
    code_lifetime: "20m",
    extend_refresh_token: true,
  });
});

test("metrics are on a listener of their own", async ({ serve, inbox }) => {
  const port = await reservePort();
  const { postern, attempt } = await serve({ top: `metrics.listen = "127.0.0.1:${port}"` });
  const signIn = attempt();
  await signIn.askForCode("ana@example.com");
  await signIn.enterCode("ana@example.com", await inbox.nextCode());
  expect((await fetch(`${postern.issuer}/metrics`)).status).toBe(404);
  expect((await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split("\n")).toEqual(
    expect.arrayContaining([
      'postern_events_total{event="login",method="email_code"} 1',
      'postern_http_request_duration_seconds_count{door="logintoo"} 3',
      'postern_http_requests_total{door="pages",status="404"} 1',
      "postern_database_up 1",
    ]),
  );
});

test("the main job runs from each package", async ({ inbox, launch, appOrigin }, info) => {
  test.slow();
  const packages = (
    await must(
      [BINARY, info.outputPath("out")],
      undefined,
      join(import.meta.dirname, "../../scripts/package"),
    )
  )
    .trim()
    .split("\n");
  expect(packages).toHaveLength(existsSync("/etc/debian_version") ? 2 : 1);
  for (const [index, path] of packages.entries()) {
    const [folder, isDeb, issuer] = [
      info.outputPath(`${index}`),
      path.endsWith(".deb"),
      `http://localhost:${await reservePort()}`,
    ];
    await mkdir(folder);
    await must(
      isDeb ? ["-x", path, "."] : ["-xzf", path, "--strip-components=1"],
      folder,
      isDeb ? "dpkg-deb" : "tar",
    );
    const program = join(folder, isDeb ? "usr/bin/postern" : "postern");
    await must(["init", "--issuer", issuer, "--smtp", inbox.url], folder, program);
    await must(
      ["apps", "add", "--id", CLIENT_ID, "--name", "A", "--redirect-uri", `${appOrigin}/callback`],
      folder,
      program,
    );
    await launch(issuer, ["serve", "--config", join(folder, "postern.toml")], program);
    const signIn = new Attempt(issuer, `${appOrigin}/callback`);
    await signIn.askForCode("ana@example.com");
    const tokens = await signIn.enterCode("ana@example.com", await inbox.nextCode());
    expect((await verify(issuer, tokens.access_token)).sub).toBe("ana@example.com");
  }
});
