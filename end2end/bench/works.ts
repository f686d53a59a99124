/** What is measured, and in which order. */

import { drive, median, type Run, type Work } from "./load.ts";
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
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 3);
export const IS_FULL_RUN = !Object.keys(process.env).some((name) => name.startsWith("BENCH_"));

export interface Contestant {
  name: string;
  server: Server;
  works: Partial<Works>;
}

/** The median of each figure, by the contestant's name. */
export type Standings = Map<string, Run>;

/** The contestants take turns, after a run that warms each up. `eachRound` joins in. */
export async function race(
  kind: Kind,
  contestants: Contestant[],
  eachRound?: () => void,
): Promise<Standings> {
  const entries = contestants.flatMap(({ name, server, works: { [kind]: work } }) =>
    work ? [{ name, run: () => drive(server, work, SECONDS), runs: [] as Run[] }] : [],
  );
  console.error(`Measuring: ${LABELS[kind]}`);
  for (const { run } of entries) await run();
  for (let round = 0; round < ROUNDS; round++) {
    eachRound?.();
    for (const { run, runs } of entries) runs.push(await run());
  }
  return new Map(entries.map(({ name, runs }) => [name, medians(runs)]));
}

function medians(runs: Run[]): Run {
  const of = (figure: keyof Run): number => median(runs.map((run) => run[figure]));
  return { count: of("count"), perSecond: of("perSecond"), p50: of("p50"), p99: of("p99"), cpu: of("cpu") };
}
