import { execFileSync } from "node:child_process";
import { dirname, join } from "node:path";

/** The built binary keeps real time, so its sessions are made older in the SQLite file beside its settings. */
export function backdateSignIns(settingsFile: string, minutes: number): void {
  const run = "import sqlite3, sys; sqlite3.connect(sys.argv[1], isolation_level=None).execute(sys.argv[2])";
  const sql = `UPDATE browser_sessions SET proof = json_set(proof, '$.at', json_extract(proof, '$.at') - ${minutes * 60_000})`;
  execFileSync("python3", ["-c", run, join(dirname(settingsFile), "data/postern.db"), sql]);
}
