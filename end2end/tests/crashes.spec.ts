import { randomInt } from "node:crypto";
import { setTimeout as pause } from "node:timers/promises";

import { tally } from "../support/api.ts";
import { busySite } from "../support/busy-site.ts";
import { IS_SOAK } from "../support/effort.ts";
import { expect, test } from "../support/fixtures.ts";
import { Ledger } from "../support/ledger.ts";

const ROUNDS = IS_SOAK ? 200 : 8;

for (const layout of ["sqlite", "postgres"] as const) {
  test.describe(layout, () => {
    test.use({ layout });

    test(`${ROUNDS} kills under load lose nothing and bring nothing back`, async ({ serve, inbox }) => {
      test.setTimeout(180_000 + ROUNDS * 10_000);
      const site = await serve(busySite());
      const [ledger, { postern }] = [new Ledger(site, inbox), site];
      for (let round = 1; round <= ROUNDS; round++) {
        let isDown = false;
        const crash = pause(randomInt(50, 1000)).then(() => ((isDown = true), postern.stop("SIGKILL")));
        await ledger.loadDuring(crash, () => isDown);
        if (round % 4 === 0) {
          // Once more, in the middle of its recovery.
          postern.spawn();
          await pause(randomInt(100));
          await postern.stop("SIGKILL");
        }
        await postern.start();
        await ledger.check();
      }
      await ledger.checkMail();

      console.log(layout, tally(ledger.acknowledged), `and ${ledger.unanswered} cut off`);
      expect(ledger.acknowledged).toEqual(
        expect.arrayContaining(["mail", "sign-up", "rotation", "sign-out", "revocation"]),
      );
      expect(ledger.unanswered).toBeGreaterThan(0);
    });
  });
}
