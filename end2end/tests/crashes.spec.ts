import { randomInt } from "node:crypto";
import { setTimeout as pause } from "node:timers/promises";

import { tally } from "../support/api.ts";
import { busySite } from "../support/busy-site.ts";
import { IS_SOAK } from "../support/effort.ts";
import { expect, test } from "../support/fixtures.ts";
import { Ledger } from "../support/ledger.ts";

const ROUNDS = IS_SOAK ? 200 : 8;
const KINDS = ["mail", "sign-up", "rotation", "sign-out", "revocation"];
/** On a slow machine a round may end before any password is hashed. More rounds follow, each a second longer. */
const SPARE_ROUNDS = 15;

for (const layout of ["sqlite", "postgres"] as const) {
  test.describe(layout, () => {
    test.use({ layout });

    test(`${ROUNDS} kills under load lose nothing and bring nothing back`, async ({ serve, inbox }) => {
      test.setTimeout(180_000 + (ROUNDS + SPARE_ROUNDS) * 10_000);
      const site = await serve(busySite());
      const [ledger, { postern }] = [new Ledger(site, inbox), site];
      let untried = KINDS;
      for (let round = 1; round <= ROUNDS + (untried.length > 0 ? SPARE_ROUNDS : 0); round++) {
        let isDown = false;
        const delay = randomInt(50, 1000) + Math.max(0, round - ROUNDS) * 1000;
        const crash = pause(delay).then(() => ((isDown = true), postern.stop("SIGKILL")));
        await ledger.loadDuring(crash, () => isDown);
        untried = KINDS.filter((kind) => !ledger.acknowledged.includes(kind));
        if (round % 4 === 0) {
          // Kill it again while it recovers.
          postern.spawn();
          await pause(randomInt(100));
          await postern.stop("SIGKILL");
        }
        await postern.start();
        await ledger.check();
      }
      await ledger.checkMail();

      console.log(layout, tally(ledger.acknowledged), `and ${ledger.unanswered} cut off`);
      expect(untried, "never acknowledged before a kill").toEqual([]);
      expect(ledger.unanswered).toBeGreaterThan(0);
    });
  });
}
