/** `database` is the path of an SQLite file, or a PostgreSQL URL. */

import { execFileSync } from "node:child_process";
import { join } from "node:path";

import { postgresProgram, SCRIPTS } from "./postgres.ts";

export const isPostgres = (database: string): boolean => database.startsWith("postgres://");

/** The built binary uses the real clock, so a test ages its sessions in the database. */
export function backdateSignIns(database: string, minutes: number): void {
  const [update, ms] = ["UPDATE browser_sessions SET proof =", minutes * 60_000];
  if (isPostgres(database)) {
    const sql = `${update} jsonb_set(proof::jsonb, '{at}', to_jsonb((proof::jsonb ->> 'at')::bigint - ${ms}))`;
    execFileSync(postgresProgram("psql"), ["-c", sql, database]);
  } else {
    const run =
      "import sqlite3, sys; sqlite3.connect(sys.argv[1], isolation_level=None).execute(sys.argv[2])";
    execFileSync("python3", [
      "-c",
      run,
      database,
      `${update} json_set(proof, '$.at', json_extract(proof, '$.at') - ${ms})`,
    ]);
  }
}

/** Dumps the database as SQL, including each binary value. */
export function dump(database: string): string {
  const sql = execFileSync(join(SCRIPTS, "dump-database"), [database], {
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  return sql.replace(
    /(?:X'|'\\x)([\da-f]+)'/gi,
    (_, hex: string) => `'${Buffer.from(hex, "hex").toString("latin1")}'`,
  );
}
