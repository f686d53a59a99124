import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";

import { expect } from "@playwright/test";

import { example } from "./docs.ts";

/** Runs the nginx config from the docs, without TLS, in front of `nodes`. Resolves to a function that stops it. */
export async function startNginx(
  folder: string,
  port: number,
  nodes: string[],
): Promise<() => Promise<unknown>> {
  const hosts = nodes.map((url) => new URL(url).host);
  const upstream = example("On several nodes", "nginx", "deploying").replace(
    /10\.0\.0\.1(\d):8080/g,
    (_, number) => hosts[Number(number) - 1],
  );
  const server = example("Behind a proxy", "nginx", "deploying")
    .replace(/^upstream[^}]*}|^ *(ssl_|error_log).*$/gm, "")
    .replace("443 ssl", `127.0.0.1:${port}`)
    // Static files bypass the round robin, so that consecutive steps of a flow reach different nodes.
    .replace("location /", `location /assets/ { proxy_pass ${nodes[0]}; }\n$&`);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${name};`,
  );
  const settings = `daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {}\nhttp {${temporary.join(" ")}\n${upstream}${server}}`;
  writeFileSync(join(folder, "nginx.conf"), settings);

  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: "inherit",
  });
  const isUp = (): Promise<boolean> =>
    fetch(`http://127.0.0.1:${port}/readyz`).then(
      (reply) => reply.ok,
      () => false,
    );
  await expect.poll(isUp, { intervals: [20] }).toBe(true);
  return () => (nginx.kill(), once(nginx, "close"));
}
