import { execFile } from "node:child_process";
import { once } from "node:events";
import { Agent, request, type RequestOptions } from "node:http";
import { connect, type Socket } from "node:net";

import { tally } from "../support/api.ts";
import { busySite, PASSWORD, tokensFor } from "../support/busy-site.ts";
import { IS_SOAK } from "../support/effort.ts";
import { expect, type Site, test } from "../support/fixtures.ts";
import type { Inbox } from "../support/inbox.ts";

const MEMORY_CAP = 256_000_000;
const MOST_CONNECTIONS = 1024;
const MOST_REQUESTS = 512;
const CLOSED = "closed";
const TOKEN = "/2026-06/token";

/** Resolves to the status. Lighter than `fetch`, which would be the slower side. */
function post(
  { postern }: Site,
  path: string,
  body: string,
  options: RequestOptions = {},
): Promise<number | string> {
  return new Promise((resolve) => {
    const target = { host: "127.0.0.1", port: new URL(postern.url).port, method: "POST", agent: false };
    request({ ...target, path, ...options }, (reply) =>
      reply.resume().on("close", () => resolve(reply.statusCode ?? CLOSED)),
    )
      .on("error", () => resolve(CLOSED))
      .end(body);
  });
}

async function open({ postern }: Site, text: string): Promise<Socket> {
  const socket = connect(Number(new URL(postern.url).port), "127.0.0.1").on("error", () => undefined);
  await once(socket, "connect");
  socket.resume().write(text);
  return socket;
}

/** Polls from a separate process, since the load in this one can delay a request by seconds. */
function checkHealth({ postern }: Site): Promise<string[]> {
  const options = [
    "--silent",
    "--ipv4",
    "--header",
    "connection: close",
    "--write-out",
    "%{stderr}%{http_code} ",
  ];
  return new Promise((resolve) =>
    execFile("curl", [...options, `${postern.url}/healthz?[1-100]`], (_error, _bodies, statuses) =>
      resolve(statuses.trim().split(" ")),
    ),
  );
}

const times = <T>(count: number, make: (turn: number) => Promise<T>): Promise<T[]> =>
  Promise.all(Array.from({ length: count }, (_, turn) => make(turn)));

async function expectHealthy(site: Site, inbox: Inbox): Promise<void> {
  expect(await tokensFor(site, inbox, "ana@example.com")).toHaveProperty("access_token");
  console.log(`${test.info().title}: peak ${Math.round(site.postern.peakMemory() / 1e6)} MB`);
  expect(site.postern.peakMemory()).toBeLessThan(MEMORY_CAP);
}

test("what is too large or too deep is refused at each API, with the cause", async ({ serve, inbox }) => {
  const site = await serve(busySite());
  const ask = async (path: string, body: string, headers = {}): Promise<string> => {
    const reply = await fetch(site.postern.issuer + path, { method: "POST", body, headers });
    return `${reply.status} ${await reply.text()}`;
  };
  const json = { "content-type": "application/json" };
  for (const path of [
    TOKEN,
    "/connect/token",
    "/api/auth/login",
    "/authos/api/auth/login",
    "/keymaster/auth/login",
    "/admin/api/apps",
  ]) {
    expect(await ask(path, "x".repeat(70_000), json)).toMatch(/^413 .*larger than 64 KiB/);
    expect(await ask(path, "[".repeat(30_000), json)).toMatch(/^413 .*more than 2000/);
    expect(await ask(path, `{"email":${"[".repeat(1000)}${"]".repeat(1000)}}`, json)).toMatch(
      /^4(00|01|22) /,
    );
  }
  expect(await ask(`${TOKEN}?${"a&".repeat(3000)}`, "{}")).toMatch(/^413 .*more than 2000/);
  expect(await (await site.attempt().askForCode(`${"a".repeat(300)}@example.com`)).text()).toContain("email");
  for (const head of [
    `GET /?${"a".repeat(70_000)} HTTP/1.1\r\n`,
    `GET / HTTP/1.1\r\nx: ${"a".repeat(70_000)}\r\n`,
    `GET / HTTP/1.1\r\n${"x: a\r\n".repeat(200)}`,
  ]) {
    const socket = await open(site, `${head}\r\n`);
    expect(String((await once(socket, "data"))[0])).toMatch(/^HTTP\/1.1 4(14|31)/);
    socket.destroy();
  }
  await expectHealthy(site, inbox);
});

test("idle and slow connections make way for those with work to do", async ({ serve, inbox }) => {
  test.slow();
  const [site, sockets]: [Site, Socket[]] = [await serve(busySite()), []];
  const padding = "a".repeat(60_000);
  for (const start of [
    "",
    `GET / HTTP/1.1\r\nx: ${padding}`,
    `POST ${TOKEN} HTTP/1.1\r\ncontent-length: 65000\r\n\r\n${padding.slice(45_000)}`,
  ]) {
    for (let batch = 0; batch < 15; batch++) sockets.push(...(await times(100, () => open(site, start))));
    await expect
      .poll(() => sockets.filter((socket) => !socket.closed).length)
      .toBeLessThanOrEqual(MOST_CONNECTIONS);
    expect((await fetch(`${site.postern.issuer}/readyz`)).status).toBe(200);
  }
  await expectHealthy(site, inbox);
  if (IS_SOAK) {
    sockets.push(await open(site, ""), await open(site, "GET / HT"));
    await expect.poll(() => sockets.every((socket) => socket.closed), { timeout: 60_000 }).toBe(true);
  }
  for (const socket of sockets) socket.destroy();
});

test("many large requests at once are shed", async ({ serve, inbox }) => {
  const site = await serve(busySite());
  const body = JSON.stringify({
    email: "ben@example.com",
    password: PASSWORD,
    more: Array(900).fill({ a: "b".repeat(50) }),
  });
  const statuses = tally(await times(1000, () => post(site, "/api/auth/login", body)));
  expect(statuses[503]).toBeGreaterThan(0);
  await expectHealthy(site, inbox);
});

test("at ten times its capacity it sheds load and stays healthy", async ({ serve, inbox }) => {
  test.setTimeout(300_000);
  const site = await serve(busySite());
  const [statuses, agent]: [(number | string)[], Agent] = [[], new Agent({ keepAlive: true })];
  const probes: (number | string)[] = [];
  const end = Date.now() + (IS_SOAK ? 60_000 : 0);
  let [users, isOver] = [0, false];
  const load = times(10 * MOST_REQUESTS, async () => {
    do {
      const body = JSON.stringify({ email: `user${users++}@example.com`, password: PASSWORD });
      statuses.push(await post(site, "/api/auth/login", body, { agent }));
    } while (Date.now() < end);
  }).finally(() => (isOver = true));
  while (!isOver) probes.push(...(await checkHealth(site)));
  await load;
  agent.destroy();

  const counts = tally(statuses);
  console.log("sign-ins", counts, "health checks", tally(probes));
  // A 401 has had its password hashed.
  expect(Object.keys(counts).filter((status) => status !== CLOSED)).toEqual(["401", "503"]);
  expect(Object.keys(tally(probes))).toEqual(["200"]);
  await expectHealthy(site, inbox);
});

test("the rate limiter counts a /64 as one client, and countless clients do not fill it", async ({
  serve,
  inbox,
}) => {
  test.setTimeout(600_000);
  const site = await serve(
    busySite(
      'trusted_proxies = ["127.0.0.1"]\nlog.level = "warn"\nlimits = { requests_per_second = 1, burst = 5 }',
    ),
  );
  const agent = new Agent({ keepAlive: true });
  const from = (address: string): Promise<number | string> =>
    post(site, TOKEN, "", { agent, headers: { "x-forwarded-for": address } });
  expect(await times(30, (turn) => from(`2001:db8::${turn}:1`))).toContain(429);

  const peakAfter = async (first: number, count: number): Promise<number> => {
    await times(10, async (lane) => {
      for (let client = first + lane; client < first + count; client += 10) {
        const status = await from(
          `2001:db8:${(client >> 16).toString(16)}:${(client & 0xffff).toString(16)}::1`,
        );
        if (status !== 400) throw new Error(`Client ${client} got ${status}.`);
      }
    });
    return site.postern.peakMemory();
  };
  const early = await peakAfter(1, IS_SOAK ? 50_000 : 1000);
  // If the rate limiter never evicted, 400,000 entries would take over 20 MB.
  if (IS_SOAK) expect((await peakAfter(100_000, 400_000)) - early).toBeLessThan(5_000_000);
  agent.destroy();
  await expectHealthy(site, inbox);
});
