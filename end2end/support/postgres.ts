import { type ChildProcess, execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";

import { expect } from "@playwright/test";

export const SCRIPTS = join(import.meta.dirname, "../../scripts");
const NOBODY = 65534;
/** PostgreSQL refuses to run as root. */
const OWNER = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};

export function postgresProgram(name: string): string {
  return join(execFileSync(join(SCRIPTS, "with-postgres"), ["--locate"], { encoding: "utf8" }).trim(), name);
}

/** A PostgreSQL of one worker's own, so that a test may stop it. It starts when it is first needed. */
export class Postgres {
  private folder = "";
  private server?: ChildProcess;
  private databases = 0;
  private readonly settings: string[];

  constructor(settings = ["fsync=off"]) {
    this.settings = ["listen_addresses=", ...settings];
  }

  /** Resolves to its URL. */
  async createDatabase(): Promise<string> {
    if (!this.folder) this.install();
    await this.start();
    const name = `test${++this.databases}`;
    execFileSync(postgresProgram("createdb"), ["-h", this.folder, "-U", "postgres", name]);
    return `postgres://postgres@localhost/${name}?host=${this.folder}`;
  }

  async start(): Promise<void> {
    const options = ["-D", "data", "-k", this.folder, ...this.settings.flatMap((line) => ["-c", line])];
    this.server ??= spawn(postgresProgram("postgres"), options, {
      ...OWNER,
      cwd: this.folder,
      stdio: "ignore",
    });
    const isReady = postgresProgram("pg_isready");
    await expect.poll(() => spawnSync(isReady, ["-h", this.folder]).status, { intervals: [50] }).toBe(0);
  }

  /** Stops without notifying its clients, as in a crash. */
  async stop(): Promise<void> {
    if (this.server?.kill("SIGQUIT")) await once(this.server, "exit");
    this.server = undefined;
  }

  /** Freezes the server during `meanwhile`: connections stay open, but nothing answers. */
  async frozen(meanwhile: () => Promise<void>): Promise<void> {
    const parent = Number(this.server?.pid);
    process.kill(parent, "SIGSTOP");
    const children = execFileSync("pgrep", ["-P", `${parent}`], { encoding: "utf8" })
      .trim()
      .split("\n");
    for (const child of children) process.kill(Number(child), "SIGSTOP");
    await meanwhile().finally(() =>
      [...children, parent].forEach((id) => process.kill(Number(id), "SIGCONT")),
    );
  }

  async remove(): Promise<void> {
    await this.stop();
    if (this.folder) rmSync(this.folder, { recursive: true });
  }

  private install(): void {
    // Under /tmp, because the path of a socket must be short.
    this.folder = mkdtempSync("/tmp/postern-pg.");
    if (OWNER.uid) chownSync(this.folder, NOBODY, NOBODY);
    const options = "-D data --username=postgres --auth=trust --encoding=UTF8 --no-locale --no-sync";
    execFileSync(postgresProgram("initdb"), options.split(" "), { ...OWNER, cwd: this.folder });
  }
}
