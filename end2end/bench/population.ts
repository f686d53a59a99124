/** Users who have signed in before, each with a grant. They are SQL copies of one user who really signed in. */

import { hash } from "node:crypto";

export const FEW = 1000;
export const MANY = 1_000_000;
export const MODEL_ADDRESS = "model@example.com";
const ROWS_PER_STATEMENT = 5000;

export interface Person {
  id: string;
  email: string;
  refreshToken: string;
}

const digest = (text: string): string => hash("sha256", text, "base64url");

/** Ids and email addresses are scattered over their indexes, as real ones are. */
export function person(number: number): Person {
  const hex = hash("sha256", `${number}`);
  return {
    id: hex.slice(0, 32).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
    email: `${hex.slice(32, 48)}@example.com`,
    refreshToken: digest(`handle ${number}`) + digest(`secret ${number}`),
  };
}

/** Goes through the numbers below `size` in a scattered order, and only then starts again. */
export function scattered(size: number): () => number {
  const prime = 611_953;
  let number = 0;
  return () => (number = (number + prime) % size);
}

/** The same statements serve SQLite and PostgreSQL. */
export function* statementsToCopyModel(size: number): Generator<string> {
  yield "BEGIN; CREATE TEMPORARY TABLE people (id text, email text, grant_id text, refresh_hash text)";
  for (let first = 0; first < size; first += ROWS_PER_STATEMENT) {
    const rows = Array.from({ length: Math.min(ROWS_PER_STATEMENT, size - first) }, (_, offset) => {
      const { id, email, refreshToken } = person(first + offset);
      return `('${id}', '${email}', '${digest(refreshToken.slice(0, 43))}', '${digest(refreshToken)}')`;
    });
    yield `INSERT INTO people VALUES ${rows.join()}`;
  }
  yield copy(
    "users",
    { id: "people.id", email: "people.email", email_folded: "people.email" },
    "directory_id email_verified password_hash suspended two_step owes_codes passkey_offered last_seen language updated_at created_at signed_in_at",
  );
  yield copy("enrollments", { user_id: "people.id" }, "app_id status roles created_at");
  yield copy(
    "grants",
    {
      id: "people.grant_id",
      user_id: "people.id",
      refresh_hash: "people.refresh_hash",
      redemption_hash: "people.refresh_hash",
      terms: `replace(model.terms, '${MODEL_ADDRESS}', people.email)`,
    },
    "app_id rotations created_at refreshed_at expires_at",
  );
  yield "COMMIT";
}

function copy(table: string, own: Record<string, string>, alike: string): string {
  const shared = alike.split(" ");
  const columns = [...Object.keys(own), ...shared];
  const values = [...Object.values(own), ...shared.map((column) => `model.${column}`)];
  return `INSERT INTO ${table} (${columns.join()}) SELECT ${values.join()} FROM people, ${table} AS model`;
}
