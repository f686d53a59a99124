/** Puts a server under load, records what it acknowledges, and checks later that none of it was lost. */

import { randomInt } from "node:crypto";

import { expect } from "@playwright/test";

import { type Body, operatorAt, read, type Reply, send, success } from "./api.ts";
import { connect, isActive, PASSWORD } from "./busy-site.ts";
import { refresh, signOut } from "./client.ts";
import type { Site } from "./fixtures.ts";
import { codeIn, type Inbox } from "./inbox.ts";

const CLIENTS = 8;

/** A request that must succeed, and what follows from its reply. */
interface Step {
  kind: "mail" | "code" | "exchange" | "rotation" | "sign-out" | "sign-up" | "own token" | "revocation";
  take: () => Promise<Reply>;
  then: (body: Body) => void;
  /** For a step that spends a secret: tries that secret again. */
  worksAgain?: () => Promise<boolean>;
}

export class Ledger {
  /** The kind of each step that was acknowledged. */
  readonly acknowledged: string[] = [];
  /** Steps that a crash left without a reply. They may or may not have happened. */
  unanswered = 0;
  private ready: Step[] = [];
  private spent: Step[] = [];
  private accounts: string[] = [];
  private readonly expectedMail = new Map<string, (code: string) => void>();
  private readonly codes = new Map<string, string>();
  private users = 0;
  private readonly issuer: string;

  constructor(
    private readonly site: Site,
    private readonly inbox: Inbox,
  ) {
    this.issuer = site.postern.issuer;
  }

  /** Runs until `event` is over. A request may go unanswered only while `isDown`. */
  async loadDuring(event: Promise<unknown>, isDown = (): boolean => false): Promise<void> {
    let isOver = false;
    const client = async (): Promise<void> => {
      while (!isOver && !isDown()) {
        this.readMail();
        const step = this.ready.shift() ?? this.newUser();
        const reply = await step.take().catch((error: Error) => {
          if (!isDown()) throw error;
          this.unanswered++;
        });
        if (reply) this.record(step, reply);
      }
    };
    await Promise.all([event.finally(() => (isOver = true)), ...Array.from({ length: CLIENTS }, client)]);
  }

  /** Checks that every issued secret works, every account exists, and no spent secret works again. */
  async check(): Promise<void> {
    const [ready, spent, accounts] = [this.ready.splice(0), this.spent.splice(0), this.accounts.splice(0)];
    for (const step of ready) {
      const reply = await step.take();
      expect(reply.ok, `a ${step.kind} that was due got ${reply.text}`).toBe(true);
      // Trying its old tokens below may end this grant, so nothing more is expected of it.
      if (step.kind !== "rotation") this.record(step, reply);
    }
    for (const step of spent) expect(await step.worksAgain?.(), `works after its ${step.kind}`).toBe(false);
    for (const email of accounts) {
      expect(await operatorAt(this.issuer)(`GET /users?q=${email}`)).toMatchObject({ items: [{ email }] });
    }
  }

  /** A mail whose delivery a crash interrupted is sent again after 25 seconds. */
  async checkMail(): Promise<void> {
    await expect
      .poll(() => (this.readMail(), [...this.expectedMail.keys()]), { timeout: 90_000 })
      .toEqual([]);
    await this.check();
  }

  private record(step: Step, reply: Reply): void {
    step.then(success(reply));
    this.acknowledged.push(step.kind);
    if (step.worksAgain) this.spent.push(step);
  }

  private readMail(): void {
    for (const mail of this.inbox.unread.splice(0)) this.codes.set(mail.recipient, codeIn(mail) ?? "");
    for (const [address, goOn] of this.expectedMail) {
      const code = this.codes.get(address);
      if (code !== undefined && this.expectedMail.delete(address)) goOn(code);
    }
  }

  private newUser(): Step {
    const email = `user${++this.users}@example.com`;
    if (this.users % 8 === 0) return this.signUp(email);
    return this.users % 4 === 0 ? this.ownToken() : this.signIn(email);
  }

  private once(kind: Step["kind"], call: () => Promise<Response>, then: Step["then"], again = call): void {
    const worksAgain = async (): Promise<boolean> => ![400, 401].includes((await read(await again())).status);
    this.ready.push({ kind, take: () => call().then(read), then, worksAgain });
  }

  private signIn(email: string): Step {
    const attempt = this.site.attempt();
    const enter = (code: string): void =>
      this.once(
        "code",
        () => attempt.sendCode(email, code),
        ({ location }) => {
          this.accounts.push(email);
          this.once(
            "exchange",
            () => attempt.sendCallback(location),
            (tokens) => this.keep(tokens),
          );
        },
      );
    return {
      kind: "mail",
      take: () => attempt.askForCode(email).then(read),
      then: () => this.expectedMail.set(email, enter),
    };
  }

  private keep({ refresh_token }: Body): void {
    const rotate = (): Promise<Response> => refresh(this.issuer, refresh_token);
    if (randomInt(3) > 0) this.once("rotation", rotate, (tokens) => this.keep(tokens));
    else
      this.once(
        "sign-out",
        () => signOut(this.issuer, refresh_token),
        () => undefined,
        rotate,
      );
  }

  private signUp(email: string): Step {
    return {
      kind: "sign-up",
      take: () => send(this.issuer, "POST /api/auth/register", { email, password: PASSWORD }),
      then: () => {
        this.accounts.push(email);
        this.expectedMail.set(email, () => undefined);
      },
    };
  }

  private ownToken(): Step {
    return {
      kind: "own token",
      take: () => connect(this.issuer, "token", { grant_type: "client_credentials" }),
      then: ({ access_token: token }) =>
        this.ready.push({
          kind: "revocation",
          take: () => connect(this.issuer, "revocation", { token }),
          then: () => undefined,
          worksAgain: () => isActive(this.issuer, token),
        }),
    };
  }
}
