import { expect } from "@playwright/test";
import { type ParsedMail, simpleParser } from "mailparser";
import { SMTPServer, type SMTPServerOptions } from "smtp-server";

import { listen, reservePort } from "./ports.ts";

export interface Mail {
  recipient: string;
  encrypted: boolean;
  user: string | undefined;
  content: ParsedMail;
}

export const codeIn = (mail: Mail): string | undefined => /^\d{6,8}$/m.exec(mail.content.text ?? "")?.[0];

/** A real SMTP server that keeps what it is sent. */
export class Inbox {
  readonly unread: Mail[] = [];
  onMail?: (mail: Mail) => void;
  private server?: SMTPServer;

  private constructor(
    readonly port: number,
    private readonly options: SMTPServerOptions,
  ) {}

  static async open(options: SMTPServerOptions = { hideSTARTTLS: true, authOptional: true }): Promise<Inbox> {
    const inbox = new Inbox(await reservePort(), options);
    await inbox.start();
    return inbox;
  }

  get url(): string {
    return `smtp://127.0.0.1:${this.port}`;
  }

  async start(): Promise<void> {
    this.server = new SMTPServer({
      disableReverseLookup: true,
      closeTimeout: 1,
      onData: (stream, session, done) => {
        const { envelope, secure } = session;
        const user = session.user as string | undefined;
        simpleParser(stream).then((content) => {
          const mail = { recipient: envelope.rcptTo[0].address, encrypted: secure, user, content };
          this.unread.push(mail);
          this.onMail?.(mail);
          done();
        }, done);
      },
      ...this.options,
    });
    // A client that hangs up, or refuses the certificate, is part of some tests.
    this.server.on("error", () => undefined);
    await listen(this.server.server, this.port);
  }

  async stop(): Promise<void> {
    await new Promise<void>((resolve) => (this.server ? this.server.close(resolve) : resolve()));
    this.server = undefined;
  }

  async next(): Promise<Mail> {
    await expect.poll(() => this.unread.length, { timeout: 30_000, intervals: [20] }).toBeGreaterThan(0);
    return this.unread.shift() as Mail;
  }

  async nextLink(): Promise<string> {
    const link = /^http\S+$/m.exec((await this.next()).content.text ?? "");
    if (!link) throw new Error("No line of the mail is a link.");
    return link[0];
  }

  async nextCode(): Promise<string> {
    const code = codeIn(await this.next());
    if (!code) throw new Error("No line of the mail is a code.");
    return code;
  }
}
