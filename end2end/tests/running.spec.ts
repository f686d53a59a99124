import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";

import { refresh, verify } from "../support/client.ts";
import { expect, test } from "../support/fixtures.ts";
import { BINARY } from "../support/postern.ts";

for (const signal of ["SIGTERM", "SIGKILL"] as const) {
  test(`keys, grants and queued mail outlive ${signal}`, async ({ serve, inbox }) => {
    const { postern, attempt } = await serve();
    const [finished, waiting] = [attempt(), attempt()];
    await finished.askForCode("ana@example.com");
    const tokens = await finished.enterCode("ana@example.com", await inbox.nextCode());
    await inbox.stop();
    await waiting.askForCode("ben@example.com");

    expect(await postern.stop(signal)).toBe(signal === "SIGTERM" ? 0 : null);
    await inbox.start();
    await postern.start();

    expect((await verify(postern.issuer, tokens.access_token)).sub).toBe("ana@example.com");
    expect((await refresh(postern.issuer, tokens.refresh_token)).status).toBe(200);
    expect(await waiting.enterCode("ben@example.com", await inbox.nextCode())).toHaveProperty("access_token");
  });
}

test("a request under way is answered before the server stops", async ({ serve }) => {
  const { postern, attempt } = await serve();
  const body = JSON.stringify({ ...attempt().parameters, email: "ana@example.com" });
  const socket = connect(Number(new URL(postern.issuer).port), "127.0.0.1").setEncoding("utf8");
  socket.write(
    `POST /2026-06/auth HTTP/1.1\r\nhost: x\r\nexpect: 100-continue\r\ncontent-length: ${body.length}\r\n\r\n`,
  );
  await once(socket, "data");

  const stopped = postern.stop();
  await expect.poll(() => postern.output).toContain("shutting down");
  socket.write(body);
  expect((await once(socket, "data"))[0]).toContain("HTTP/1.1 200 OK");
  expect(await stopped).toBe(0);
});

test("a body that never comes is given up on", async ({ serve }) => {
  const { postern } = await serve();
  const socket = connect(Number(new URL(postern.issuer).port), "127.0.0.1").setEncoding("utf8");
  socket.write("POST /2026-06/auth HTTP/1.1\r\nhost: x\r\ncontent-length: 10\r\n\r\n{");
  expect((await once(socket, "data"))[0]).toContain("HTTP/1.1 408");
  socket.destroy();
});

test("the log is JSON with request ids, tells of theft, and holds no secret", async ({ serve, inbox }) => {
  const { postern, attempt } = await serve({ app: 'name = "Trailhead"\ncode_length = 8' });
  const signIn = attempt();
  await fetch(signIn.url());
  await signIn.askForCode("ana@example.com");
  const code = await inbox.nextCode();
  const tokens = await signIn.enterCode("ana@example.com", code);
  await refresh(postern.issuer, tokens.refresh_token);
  const replay = await refresh(postern.issuer, tokens.refresh_token);
  await postern.stop();

  const span = { name: "request", request_id: replay.headers.get("x-request-id") };
  const reason: unknown = expect.stringContaining("suspected token theft");
  expect(postern.logLines()).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ level: "WARN", event: "refresh_token_reused", reason, span }),
      expect.objectContaining({ method: "PATCH", path: "/2026-06/token", status: 400, span }),
    ]),
  );
  for (const secret of [code, signIn.state, tokens.access_token, tokens.refresh_token, "ana@example.com"]) {
    expect(postern.output).not.toContain(secret);
  }
});

test("a wrong setting stops the start", () => {
  const file = test.info().outputPath("postern.toml");
  writeFileSync(file, 'issuer = "https://login.example.com"\nlisen = "127.0.0.1:8080"\n');
  const { status, stderr } = spawnSync(BINARY, ["serve", "--config", file], { encoding: "utf8" });
  expect(status).toBe(1);
  expect(stderr).toContain("line 2: `lisen` is not a setting; allowed here: issuer, name, listen,");
});
