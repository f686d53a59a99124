import { MailSink } from "./mail-sink.ts";
import { PARTS } from "./parts.ts";
import { Targets } from "./report.ts";
import { KINDS, LABELS } from "./works.ts";

function requireAmong(known: object, names: string[], what: string): void {
  const unknown = names.find((name) => !Object.hasOwn(known, name));
  if (unknown === undefined) return;
  console.error(`There is no ${what} named "${unknown}". There are: ${Object.keys(known).join(", ")}.`);
  process.exit(2);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
requireAmong(PARTS, names, "part");
requireAmong(LABELS, KINDS, "work");
// Exit normally on Ctrl-C, so that the servers' folders are removed.
process.on("SIGINT", () => process.exit(130));

const [sink, targets] = [await MailSink.open(), new Targets()];
for (const name of names) await PARTS[name](sink, targets);
targets.print();
process.exit(targets.isAnyMissed ? 1 : 0);
