import { text } from "node:stream/consumers";

import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";

import { listen } from "../support/ports.ts";

const PATIENCE = 30_000;

/** A real SMTP server that hands each mail to whoever waits for it. */
export class MailSink {
  url = "";
  private readonly waiting = new Map<string, (mail: string) => void>();

  static async open(): Promise<MailSink> {
    const sink = new MailSink();
    const smtp = new SMTPServer({
      authOptional: true,
      hideSTARTTLS: true,
      disableReverseLookup: true,
      onData: (stream, { envelope }, done) =>
        void text(stream).then((mail) => (sink.receive(envelope.rcptTo[0].address, mail), done()), done),
    });
    // Stopping Postern drops its pooled SMTP connections.
    smtp.on("error", () => undefined);
    sink.url = `smtp://127.0.0.1:${await listen(smtp.server)}`;
    return sink;
  }

  async nextCodeFor(address: string): Promise<string> {
    return /^\d{6}(?=\r?$)/m.exec(await this.nextFor(address))?.[0] ?? "";
  }

  async nextLinkFor(address: string): Promise<string> {
    const mail = await simpleParser(await this.nextFor(address));
    return /^http\S+$/m.exec(mail.text ?? "")?.[0] ?? "";
  }

  private nextFor(address: string): Promise<string> {
    return new Promise((resolve, reject) => {
      const late = setTimeout(() => reject(new Error(`No mail came for ${address}.`)), PATIENCE);
      this.waiting.set(address, (mail) => (clearTimeout(late), resolve(mail)));
    });
  }

  private receive(address: string, mail: string): void {
    this.waiting.get(address)?.(mail);
    this.waiting.delete(address);
  }
}
