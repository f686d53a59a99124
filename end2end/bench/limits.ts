/** How fast the server's core does a request's cryptography alone. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";

import { ROOT, SERVER_CORE } from "./server.ts";
import type { Kind } from "./works.ts";

const BARE_ARGON2 = join(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target"), "release/bare-argon2");
/** About a second's worth. */
const HASHES = 70;

function onServerCore(command: string[], input = ""): string {
  return execFileSync("taskset", ["-c", SERVER_CORE, ...command], { input, encoding: "utf8", stdio: "pipe" });
}

/** With `-mr`, the line of results ends in signatures and verifications per second. */
function signatures(algorithm: string): number {
  const report = onServerCore(["openssl", "speed", "-mr", "-elapsed", "-seconds", "1", algorithm]);
  return Number(/^\+F\d+:\d+:\d+:([\d.]+)/m.exec(report)?.[1]);
}

function hashes(): number {
  const started = performance.now();
  const made = onServerCore([BARE_ARGON2], "Correct-horse 7 battery\n".repeat(HASHES));
  assert.equal(made.match(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$/gm)?.length, HASHES);
  return (HASHES * 1000) / (performance.now() - started);
}

export const LIMITS: Partial<Record<Kind, () => number>> = {
  rs256: () => signatures("rsa2048"),
  es256: () => signatures("ecdsap256"),
  refresh: () => signatures("rsa2048") / 2,
  code: () => signatures("rsa2048") / 2,
  password: hashes,
};
