/** How fast the server's core does a request's cryptography, with nothing around it. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";

import { ROOT, SERVER_CORE } from "./server.ts";
import { type Kind, SECONDS } from "./works.ts";

const BARE_ARGON2 = join(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target"), "release/bare-argon2");
/** For each second of a round, which makes this about as long as one. */
const HASHES = 70;

function onServerCore(command: string[], input = ""): string {
  return execFileSync("taskset", ["-c", SERVER_CORE, ...command], { input, encoding: "utf8", stdio: "pipe" });
}

/** With `-mr`, the line of results ends in signatures and verifications per second. */
function signatures(algorithm: string): number {
  const report = onServerCore(["openssl", "speed", "-mr", "-elapsed", "-seconds", `${SECONDS}`, algorithm]);
  return Number(/^\+F\d+:\d+:\d+:([\d.]+)/m.exec(report)?.[1]);
}

function hashes(): number {
  const [count, started] = [Math.ceil(HASHES * SECONDS), performance.now()];
  const made = onServerCore([BARE_ARGON2], "Correct-horse 7 battery\n".repeat(count));
  assert.equal(made.match(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$/gm)?.length, count);
  return (count * 1000) / (performance.now() - started);
}

export const LIMITS: Partial<Record<Kind, () => number>> = {
  rs256: () => signatures("rsa2048"),
  es256: () => signatures("ecdsap256"),
  refresh: () => signatures("rsa2048") / 2,
  code: () => signatures("rsa2048") / 2,
  password: hashes,
};
