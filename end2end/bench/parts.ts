/** The parts of the benchmark. docs/performance.md says what each measures. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

import { chart, type Pair } from "./chart.ts";
import { CountingPostgres, SQLITE, sqliteBytesPerRow } from "./databases.ts";
import { LIMITS } from "./limits.ts";
import { drive, median, type Work } from "./load.ts";
import type { MailSink } from "./mail-sink.ts";
import { FEW, MANY } from "./population.ts";
import { FIRST_PATH, type Setup, startPostern } from "./postern.ts";
import { percent, printTable, RUN_HEADINGS, runCells, type Targets, whole } from "./report.ts";
import { startBetterAuth, startOidcProvider } from "./rivals/index.ts";
import { ROOT, type Server } from "./server.ts";
import { type Contestant, IS_FULL_RUN, type Kind, KINDS, LABELS, race, ROUNDS, SECONDS } from "./works.ts";

type Part = (sink: MailSink, targets: Targets) => Promise<void>;

const SHARE_OF_LIMIT: Partial<Record<Kind, number>> = { rs256: 0.85, refresh: 0.6, password: 0.9 };
const TIMES_THE_RIVAL: Partial<Record<Kind, number>> = { rs256: 1.7, es256: 5, introspection: 2, code: 2.5 };
const REST = 10_000;

const usual = (sink: MailSink): Setup => ({ name: "Postern", users: FEW, database: SQLITE, sink });
const stopAll = (all: Contestant[]): Promise<void[]> => Promise.all(all.map(({ server }) => server.stop()));

const rivals: Part = async (sink, targets) => {
  const all = [await startPostern(usual(sink)), await startOidcProvider(), await startBetterAuth()];
  const [rows, pairs]: [string[][], Pair[]] = [[], []];
  for (const kind of KINDS) {
    const [label, { runs, limit }] = [LABELS[kind], await race(kind, all, LIMITS[kind])];
    for (const [name, run] of runs) rows.push([label, name, ...runCells(run)]);
    if (limit) rows.push([label, "the limit", whole(limit), "", "", ""]);

    const [own, rival] = [...runs].map(([name, run]) => ({ name, value: run.perSecond }));
    const [share, times] = [SHARE_OF_LIMIT[kind], TIMES_THE_RIVAL[kind]];
    if (share) targets.atLeast(`${label}, of the limit`, own.value / (limit ?? NaN), share, percent);
    if (times) {
      const show = (ratio: number): string => `${ratio.toFixed(2)} ×`;
      targets.atLeast(`${label}, against ${rival.name}`, own.value / rival.value, times, show);
      pairs.push({ label, unit: "/s", own: own.value, rival });
    }
  }
  await stopAll(all);
  printTable(["Work", "Server", ...RUN_HEADINGS], rows);
  if (IS_FULL_RUN) writeFileSync(join(ROOT, "docs/benchmark.svg"), chart(pairs));
};

const footprint: Part = async (sink, targets) => {
  const [{ server, works }, rival] = [await startPostern(usual(sink)), await startOidcProvider()];
  const rested = async (subject: Server): Promise<number> => (await pause(REST), subject.megabytes());
  const peak = (subject: Server, work?: Work): Promise<number> =>
    subject.peakMegabytesDuring(async () => work && drive(subject, work, SECONDS));
  const figures = { start: [], idle: [], burst: [], after: [], load: [] } as Record<string, number[]>;
  for (let round = 0; round < ROUNDS; round++) {
    await server.stop();
    figures.start.push(await server.start(FIRST_PATH));
    figures.idle.push(await rested(server));
    figures.burst.push(await peak(server, works.password));
    figures.after.push(await rested(server));
    const peaks = [];
    for (const work of [works.rs256, works.es256, works.introspection, works.refresh])
      peaks.push(await peak(server, work));
    figures.load.push(Math.max(...peaks));
  }
  const [rivalIdle, rivalLoad] = [rival.server.megabytes(), await peak(rival.server, rival.works.es256)];
  await Promise.all([server.stop(), rival.server.stop()]);

  targets.atMost("Start to first reply", median(figures.start), 100, "ms");
  targets.atMost("Memory, idle", median(figures.idle), 25, "MB");
  targets.atMost("Memory, idle after a burst of password sign-ins", median(figures.after), 25, "MB");
  targets.atMost("Memory, peak under token load", median(figures.load), 50, "MB");
  printTable(
    ["Memory, MB", "Postern", rival.name],
    [
      ["Idle", median(figures.idle).toFixed(1), rivalIdle.toFixed(1)],
      ["Peak under token load", median(figures.load).toFixed(1), rivalLoad.toFixed(1)],
      ["Peak under password sign-ins", median(figures.burst).toFixed(1), ""],
    ],
  );
};

interface Comparison {
  /** Each rate as a fraction of the usual setup's. */
  shares: Map<Kind, number>;
  server: Server;
}

/** Compares a changed setup with the usual one, and reports the changed one's results. */
async function against(sink: MailSink, changes: Partial<Setup>): Promise<Comparison> {
  const both = [await startPostern(usual(sink)), await startPostern({ ...usual(sink), ...changes })];
  const [rows, shares] = [[] as string[][], new Map<Kind, number>()];
  for (const kind of KINDS) {
    const [base, other] = (await race(kind, both)).runs.values();
    shares.set(kind, other.perSecond / base.perSecond);
    rows.push([LABELS[kind], ...runCells(other), percent(other.perSecond / base.perSecond)]);
  }
  await stopAll(both);
  printTable([changes.name ?? "", ...RUN_HEADINGS, "Of the usual rate"], rows);
  return { shares, server: both[1].server };
}

const million: Part = async (sink, targets) => {
  const { shares, server } = await against(sink, { name: "A million users", users: MANY });
  for (const [kind, share] of shares)
    targets.atLeast(`${LABELS[kind]}, a million users against a thousand`, share, 0.8, percent);
  targets.atMost("Start to first reply, with a million users", await server.start(FIRST_PATH), 100, "ms");
  await pause(REST);
  targets.atMost("Memory, idle with a million users", server.megabytes(), 25, "MB");
  await server.stop();
  const tables = ["users", "enrollments", "grants", "audit_events"];
  printTable(
    ["Table", "Bytes a row"],
    tables.map((table) => [table, whole(sqliteBytesPerRow(server.folder, table))]),
  );
};

const cores: Part = async (sink) => void (await against(sink, { name: "Two cores", cores: "0,1" }));

const postgres: Part = async (sink) => {
  const database = await CountingPostgres.start();
  try {
    const postern = await startPostern({ ...usual(sink), database });
    const rows = [];
    for (const kind of KINDS) {
      const [run] = (await race(kind, [postern])).runs.values();
      const before = database.statements();
      const count = (await drive(postern.server, postern.works[kind], SECONDS)).times.length;
      rows.push([LABELS[kind], ...runCells(run), ((database.statements() - before) / count).toFixed(1)]);
    }
    await postern.server.stop();
    printTable(["PostgreSQL", ...RUN_HEADINGS, "Statements"], rows);
  } finally {
    await database.server.remove();
  }
};

export const PARTS: Record<string, Part> = { rivals, footprint, million, cores, postgres };
