/** Tables in Markdown, and the verdict on each target. */

import type { Run } from "./load.ts";

export const whole = (value: number): string => Math.round(value).toLocaleString("en");
/** Rounded down, so that a missed target never looks met. */
export const percent = (share: number): string => `${Math.floor(share * 100 + 1e-9)}%`;

export const RUN_HEADINGS = ["Per second", "p50, ms", "p99, ms", "CPU"];

export function runCells({ perSecond, p50, p99, cpu }: Run): string[] {
  return [whole(perSecond), p50.toFixed(1), p99.toFixed(1), percent(cpu)];
}

export function printTable(headings: string[], rows: string[][]): void {
  const widths = headings.map((_, column) =>
    Math.max(...[headings, ...rows].map((row) => row[column].length)),
  );
  const line = (row: string[]): string => `| ${row.map((cell, at) => cell.padEnd(widths[at])).join(" | ")} |`;
  console.log(
    ["", ...[headings, widths.map((width) => "-".repeat(width)), ...rows].map(line), ""].join("\n"),
  );
}

export class Targets {
  private readonly rows: string[][] = [];
  isAnyMissed = false;

  atLeast(what: string, value: number, target: number, show: (value: number) => string): void {
    this.note(what, show(value), `at least ${show(target)}`, value >= target);
  }

  atMost(what: string, value: number, target: number, unit: string): void {
    this.note(what, `${value.toFixed(1)} ${unit}`, `at most ${target} ${unit}`, value <= target);
  }

  print(): void {
    if (this.rows.length > 0) printTable(["Target", "Measured", "Wanted", ""], this.rows);
  }

  private note(what: string, measured: string, wanted: string, holds: boolean): void {
    this.rows.push([what, measured, wanted, holds ? "holds" : "MISSED"]);
    this.isAnyMissed ||= !holds;
  }
}
