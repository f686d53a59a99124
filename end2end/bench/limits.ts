/** How fast the server's core does a request's cryptography, with nothing around it. */

import { execFileSync } from "node:child_process";
import { join } from "node:path";

import { SERVER_CORE } from "./server.ts";
import { type Kind, SECONDS } from "./works.ts";

function onServerCore(...command: string[]): string {
  return execFileSync("taskset", ["-c", SERVER_CORE, ...command], { encoding: "utf8", stdio: "pipe" });
}

/** With `-mr`, the line of results ends in signatures and verifications per second. */
function signatures(algorithm: string): number {
  const report = onServerCore("openssl", "speed", "-mr", "-elapsed", "-seconds", `${SECONDS}`, algorithm);
  return Number(/^\+F\d+:\d+:\d+:([\d.]+)/m.exec(report)?.[1]);
}

export const LIMITS: Partial<Record<Kind, () => number>> = {
  rs256: () => signatures("rsa2048"),
  es256: () => signatures("ecdsap256"),
  refresh: () => signatures("rsa2048") / 2,
  code: () => signatures("rsa2048") / 2,
  password: () => Number(onServerCore("node", join(import.meta.dirname, "rivals/argon2.ts"), `${SECONDS}`)),
};
