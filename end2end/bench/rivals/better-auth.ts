/** npm's better-auth with its email-code plugin, on SQLite with synced commits. It sends no mail. */

import { createServer } from "node:http";
import { DatabaseSync } from "node:sqlite";

import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import { toNodeHandler } from "better-auth/node";
import { emailOTP } from "better-auth/plugins";

import { FEW, person } from "../population.ts";
import { SECRET } from "../replies.ts";

const origin = new URL(process.env.ORIGIN ?? "");
const database = new DatabaseSync("auth.db");
database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");

const auth = betterAuth({
  baseURL: origin.origin,
  secret: SECRET,
  database,
  rateLimit: { enabled: false },
  telemetry: { enabled: false },
  plugins: [emailOTP({ generateOTP: () => process.argv[2], sendVerificationOTP: () => Promise.resolve() })],
});
await (await getMigrations(auth.options)).runMigrations();

const { adapter } = await auth.$context;
for (let number = 0; number < FEW; number++)
  await adapter.create({
    model: "user",
    data: { name: "", email: person(number).email, emailVerified: true },
  });

const handle = toNodeHandler(auth);
createServer((request, response) => void handle(request, response)).listen(
  Number(origin.port),
  origin.hostname,
);
