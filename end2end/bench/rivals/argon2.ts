/** Prints the rate of bare Argon2id hashes, with Postern's parameters. */

import { hashSync } from "@node-rs/argon2";

const [started, seconds] = [performance.now(), Number(process.argv[2])];
let count = 0;
for (; performance.now() < started + seconds * 1000; count++)
  hashSync("Correct-horse 7 battery", { memoryCost: 19 * 1024, timeCost: 2, parallelism: 1 });
process.stdout.write(`${(count * 1000) / (performance.now() - started)}`);
