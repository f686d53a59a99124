/** A server under measurement, as a pinned process. */

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

import { reservePort } from "../support/ports.ts";
import { Connections } from "./load.ts";

export const ROOT = join(import.meta.dirname, "../..");
/** scripts/bench pins the load to core 1. */
export const SERVER_CORE = "0";
/** Not in /tmp, which may be memory: commits must reach a disk. */
const FOLDERS = join(ROOT, "target/bench");
const TICKS_PER_SECOND = 100;

export class Server {
  readonly origin: string;
  readonly folder: string;
  private readonly command: string[];
  private readonly cores: string;
  private child?: ChildProcess;

  private constructor(port: number, command: string[], cores: string) {
    mkdirSync(FOLDERS, { recursive: true });
    this.origin = `http://127.0.0.1:${port}`;
    this.folder = mkdtempSync(join(FOLDERS, "server-"));
    this.command = command;
    this.cores = cores;
    process.on("exit", () => this.remove());
  }

  static async prepare(command: string[], cores = SERVER_CORE): Promise<Server> {
    return new Server(await reservePort(), command, cores);
  }

  /** Resolves to the milliseconds until `path` has answered. The log goes to a file. */
  async start(path: string): Promise<number> {
    const logFile = join(this.folder, "log");
    const [log, connections] = [openSync(logFile, "w"), new Connections(this.origin)];
    const started = performance.now();
    const child = (this.child = spawn("taskset", ["-c", this.cores, ...this.command], {
      cwd: this.folder,
      env: { ...process.env, NODE_ENV: "production", ORIGIN: this.origin },
      stdio: ["ignore", log, log],
    }));
    closeSync(log);
    while ((await connections.send({ path }).catch(() => undefined))?.status !== 200) {
      if (child.exitCode !== null) throw new Error(`No start:\n${readFileSync(logFile, "utf8")}`);
      await pause(1);
    }
    const milliseconds = performance.now() - started;
    await connections.close();
    return milliseconds;
  }

  async stop(): Promise<void> {
    if (this.child?.kill()) await once(this.child, "exit");
    this.child = undefined;
  }

  cpuSeconds(): number {
    const [user, system] = this.read("stat").split(") ")[1].split(" ").slice(11, 13);
    return (Number(user) + Number(system)) / TICKS_PER_SECOND;
  }

  /** The resident set size, including the program's mapped code. */
  megabytes(): number {
    return this.status("VmRSS");
  }

  async peakMegabytesDuring(event: () => Promise<unknown>): Promise<number> {
    // See proc(5): this sets the peak back to the present size.
    writeFileSync(`/proc/${this.child?.pid}/clear_refs`, "5");
    await event();
    return this.status("VmHWM");
  }

  private status(name: string): number {
    return (Number(new RegExp(`${name}:\\s*(\\d+)`).exec(this.read("status"))?.[1]) * 1024) / 1e6;
  }

  private read(file: string): string {
    return readFileSync(`/proc/${this.child?.pid}/${file}`, "utf8");
  }

  private remove(): void {
    this.child?.kill("SIGKILL");
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
