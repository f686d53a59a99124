/** What is measured, and in which order. */

import { drive, median, pool, type Run, sum, type Turn, type Work } from "./load.ts";
import type { Server } from "./server.ts";

export const LABELS = {
  rs256: "Client credentials, RS256",
  es256: "Client credentials, ES256",
  introspection: "Introspection",
  refresh: "Refresh with rotation",
  code: "Code sign-in",
  password: "Password sign-in",
};

export type Kind = keyof typeof LABELS;
export type Works = Record<Kind, Work>;

export const KINDS = (process.env.BENCH_WORK?.split(",") ?? Object.keys(LABELS)) as Kind[];
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 4);
export const IS_FULL_RUN = !Object.keys(process.env).some((name) => name.startsWith("BENCH_"));

export interface Contestant {
  name: string;
  server: Server;
  works: Partial<Works>;
}

export interface Results {
  /** The median of each figure, by the contestant's name. */
  runs: Map<string, Run>;
  limit?: number;
}

/**
 * After a warm-up, the contestants and the limit take turns of one second, several in each round.
 * With longer turns, a shared host's changes of speed would decide the race.
 */
export async function race(
  kind: Kind,
  contestants: Contestant[],
  measureLimit?: () => number,
): Promise<Results> {
  const entries = contestants.flatMap(({ name, server, works: { [kind]: work } }) =>
    work ? [{ name, server, work, turns: [] as Turn[], runs: [] as Run[] }] : [],
  );
  console.error(`Measuring: ${LABELS[kind]}`);
  for (const { server, work } of entries) await drive(server, work, SECONDS);
  const limits = [];
  for (let round = 0; round < ROUNDS; round++) {
    const rates = [];
    for (let second = 0; second < SECONDS; second++) {
      if (measureLimit) rates.push(measureLimit());
      for (const { server, work, turns } of entries) turns.push(await drive(server, work, 1));
    }
    if (measureLimit) limits.push(sum(rates) / rates.length);
    for (const { turns, runs } of entries) runs.push(pool(turns.splice(0)));
  }
  return { runs: new Map(entries.map(({ name, runs }) => [name, medians(runs)])), limit: median(limits) };
}

function medians(runs: Run[]): Run {
  const of = (figure: keyof Run): number => median(runs.map((run) => run[figure]));
  return { perSecond: of("perSecond"), p50: of("p50"), p99: of("p99"), cpu: of("cpu") };
}
