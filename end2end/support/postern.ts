import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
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
  ) {}

  get pid(): number | undefined {
    return this.child?.pid;
  }

  async start(): Promise<this> {
    const child = (this.child = spawn(this.program, this.args));
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (this.output += text));
    while (child.exitCode === null) {
      const reply = await fetch(`${this.issuer}/readyz`).catch(() => undefined);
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
