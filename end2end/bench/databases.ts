import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

import { Postgres, postgresProgram } from "../support/postgres.ts";

export interface Database {
  /** Lines for Postern's settings. */
  settings: string;
  /** `folder` is the folder of a stopped server. */
  execute(folder: string, statements: Iterable<string>): void;
}

const openSqlite = (folder: string): DatabaseSync => new DatabaseSync(join(folder, "data/postern.db"));

export const SQLITE: Database = {
  settings: "",
  execute(folder, statements) {
    const database = openSqlite(folder);
    database.exec("PRAGMA cache_size = -1000000");
    for (const statement of statements) database.exec(statement);
    database.close();
  },
};

/** Includes the table's indexes. */
export function sqliteBytesPerRow(folder: string, table: string): number {
  const database = openSqlite(folder);
  const trees = "sqlite_schema JOIN dbstat('main', 1) USING (name) WHERE tbl_name = ?";
  const query = `SELECT sum(pgsize) / (SELECT count(*) FROM ${table}) AS bytes FROM ${trees}`;
  const bytes = Number(database.prepare(query).get(table)?.bytes);
  database.close();
  return bytes;
}

/** PostgreSQL with its default settings, so commits are synced. It shares a core with the load generator. */
export class CountingPostgres implements Database {
  readonly settings: string;
  readonly server: Postgres;
  private readonly url: string;

  private constructor(server: Postgres, url: string) {
    this.server = server;
    this.url = url;
    this.settings = `database = "${url}"\nsecret_key = "a-secret-key-of-32-characters-or-more"`;
    this.query("CREATE EXTENSION pg_stat_statements");
  }

  static async start(): Promise<CountingPostgres> {
    const server = new Postgres(["shared_preload_libraries=pg_stat_statements"]);
    return new CountingPostgres(server, await server.createDatabase());
  }

  execute(_: string, statements: Iterable<string>): void {
    this.query([...statements, "ANALYZE"].join(";\n"));
  }

  /** The number of statements so far, including BEGIN and COMMIT. */
  statements(): number {
    return Number(this.query("SELECT sum(calls) FROM pg_stat_statements"));
  }

  private query(input: string): string {
    const options = ["--quiet", "--tuples-only", "--set=ON_ERROR_STOP=1", this.url];
    return execFileSync(postgresProgram("psql"), options, { input, encoding: "utf8" });
  }
}
