import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

export const BINARY = process.env.TEST_BINARY ?? join(import.meta.dirname, "../../target/debug/postern");

/** The built binary, as a process. */
export class Postern {
  output = "";
  private child?: ChildProcess;

  constructor(
    readonly issuer: string,
    private readonly args: string[],
    private readonly program = BINARY,
    /** The node's own URL, which behind a proxy is not the issuer. */
    readonly url = issuer,
  ) {}

  get pid(): number | undefined {
    return this.child?.pid;
  }

  /** In bytes. Only Linux keeps the peak; elsewhere it is the present size. */
  peakMemory(): number {
    if (process.platform !== "linux")
      return 1024 * Number(execFileSync("ps", ["-o", "rss=", "-p", `${this.pid}`]));
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.pid}/status`, "utf8"))?.[1]);
  }

  /** Starts it, without waiting until it is ready. */
  spawn(variables: Record<string, string> = {}): ChildProcess {
    const listen = this.url === this.issuer ? {} : { POSTERN_LISTEN: new URL(this.url).host };
    const child = (this.child = spawn(this.program, this.args, {
      env: { ...process.env, ...listen, ...variables },
    }));
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (this.output += text));
    return child;
  }

  async start(variables?: Record<string, string>): Promise<this> {
    const child = this.spawn(variables);
    while (child.exitCode === null) {
      const reply = await fetch(`${this.url}/readyz`).catch(() => undefined);
      if (reply?.ok) return this;
      await pause(20);
    }
    throw new Error(`Postern did not start:\n${this.output}`);
  }

  /** Resolves to the exit code. */
  async stop(signal: NodeJS.Signals = "SIGTERM"): Promise<number | null> {
    const child = this.child;
    if (child && child.exitCode === null && child.signalCode === null) {
      child.kill(signal);
      await once(child, "close");
    }
    return child?.exitCode ?? null;
  }

  logLines(): Record<string, unknown>[] {
    const lines = this.output.split("\n").slice(0, -1);
    return lines.map((line) => JSON.parse(line) as Record<string, unknown>);
  }
}
