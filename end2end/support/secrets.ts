/** Collects the secrets seen during a test, to search the logs and the database for them afterwards. */

import type { BrowserContext } from "@playwright/test";

const NAMES = String.raw`\w*(?:token|secret|password|_key|code_verifier)|(?:manual)?key|otp|p|totp_session|(?:device_|user_|invite_)?code`;
/** Named values in JSON and TOML, and in forms and URLs. */
const QUOTED = new RegExp(String.raw`\b(${NAMES})"? ?[:=] ?"([^"]{6,})"`, "gi");
const ENCODED = new RegExp(String.raw`(?:^|[?&#])(${NAMES})=([^&\s"<]{6,})`, "gi");
const LISTED = /(?:backup_?|recovery_?|")codes" ?: ?\[([^\]]*)\]/gi;
const IN_SMTP_URL = /smtps?:\/\/[^:@\s]+:([^@\s]{6,})@/g;
/** Error codes share the field name `code` with secret ones. */
const ERROR_CODE = /^(?:[a-z_]+|[A-Z_]+)$/;
/** As PEM, as a JSON Web Key, and the start of PKCS #8 for RSA, P-256 and Ed25519. */
const PRIVATE_KEYS = [
  "PRIVATE KEY",
  '"d":"',
  ...["020100300d06092a864886f70d010101", "020100301306072a8648ce3d0201", "300506032b657004220420"].flatMap(
    (hex) => {
      const bytes = Buffer.from(hex, "hex");
      return [bytes.toString("latin1"), bytes.join(",")];
    },
  ),
];
/** A long secret is matched by its last characters, which in a JWT are the signature. */
const TAIL = 16;

export class Secrets {
  readonly seen = new Set<string>();

  /** Records each value in the text whose name marks it as a secret. */
  noteNamedIn(text: string): void {
    const note = (name: string, value: string): void => {
      if (!(name === "code" && ERROR_CODE.test(value))) this.seen.add(value);
    };
    const decoded = (value: string): string => new URLSearchParams(`v=${value}`).get("v") ?? "";
    for (const [, name, value] of text.matchAll(QUOTED)) note(name, value);
    for (const [, name, value] of text.matchAll(ENCODED)) note(name, decoded(value));
    for (const [, list] of text.matchAll(LISTED))
      list.match(/[\w-]{6,}/g)?.forEach((code) => this.seen.add(code));
    for (const [, password] of text.matchAll(IN_SMTP_URL)) this.seen.add(decoded(password));
  }

  noteMail(text: string): void {
    this.noteNamedIn(text);
    for (const [code] of text.matchAll(/^\d{6,8}$/gm)) this.seen.add(code);
  }

  /** Returns a function that stops watching. */
  watchFetch(): () => void {
    const original = globalThis.fetch;
    globalThis.fetch = async (input, init) => {
      const reply = await original(input, init);
      const [sent, isJson] = [init?.body, reply.headers.get("content-type")?.includes("json")];
      if (typeof sent === "string" || sent instanceof URLSearchParams) this.noteNamedIn(sent.toString());
      this.noteNamedIn(
        `${reply.url} ${reply.headers.get("location")} ${isJson ? await reply.clone().text() : ""}`,
      );
      this.noteCookies(reply.headers.getSetCookie());
      return reply;
    };
    return () => (globalThis.fetch = original);
  }

  watchBrowser(context: BrowserContext): void {
    context.on("request", (request) =>
      [request.url(), request.postData() ?? ""].forEach((text) => this.noteNamedIn(text)),
    );
    // The page may be gone before its headers are read.
    context.on(
      "response",
      (response) =>
        void response.headerValues("set-cookie").then(
          (lines) => this.noteCookies(lines),
          () => undefined,
        ),
    );
  }

  foundIn(text: string): string[] {
    const [tails, found] = [new Map<string, string>(), PRIVATE_KEYS.filter((mark) => text.includes(mark))];
    // Digits alone also occur in times and ids.
    const numbers = new Set(
      text.replaceAll(/"micros":\d+|\\[nrt]/g, " ").match(/(?<![\w.+/-])\d{6,8}(?![\w+/-])/g),
    );
    for (const secret of this.seen) {
      if (secret.length >= TAIL) tails.set(secret.slice(-TAIL), secret);
      else if (/^\d+$/.test(secret) ? numbers.has(secret) : text.includes(secret)) found.push(secret);
    }
    for (let start = 0; start <= text.length - TAIL; start++) {
      const secret = tails.get(text.slice(start, start + TAIL));
      if (secret) found.push(secret);
    }
    return found;
  }

  private noteCookies(lines: string[]): void {
    for (const line of lines) {
      const value = /=([^;]*)/.exec(line)?.[1] ?? "";
      if (value.length >= TAIL) this.seen.add(value);
    }
  }
}
