import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";

import { test as base, expect } from "@playwright/test";

import { Attempt, CLIENT_ID } from "./client.ts";
import { dump, isPostgres } from "./database.ts";
import { Inbox } from "./inbox.ts";
import { startNginx } from "./nginx.ts";
import { listen, reservePort } from "./ports.ts";
import { BINARY, Postern } from "./postern.ts";
import { Postgres } from "./postgres.ts";
import { Secrets } from "./secrets.ts";

export const SECRET_KEY = "the 1 secret key that all nodes share";

const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" width="36" height="36"><circle cx="18" cy="18" r="18" fill="#0f766e"/><path d="M9 24l9-15 9 15z" fill="#fff"/></svg>`;

/** Lines of TOML for the parts of the settings that a test changes. */
export interface Settings {
  top?: string;
  mail?: string;
  app?: string;
  rest?: string;
  /** A command that prepares the environment, and then runs the server. */
  wrapper?: (folder: string) => string[];
}

export interface Options {
  /** A cluster is three nodes on one PostgreSQL, behind nginx. */
  layout: "sqlite" | "postgres" | "cluster";
}

export interface Site {
  /** The first of `nodes`. */
  postern: Postern;
  nodes: Postern[];
  /** The settings file. */
  file: string;
  database: string;
  attempt: () => Attempt;
}

interface Fixtures extends Options {
  /** Each test fails if one of them is in a server's log or database at its end. */
  secrets: Secrets;
  inbox: Inbox;
  /** The origin of a mock app: it has a logo, and a page at every other path. */
  appOrigin: string;
  launch: (issuer: string, args: string[], program?: string, url?: string) => Promise<Postern>;
  serve: (settings?: Settings) => Promise<Site>;
  /** Fails the test unless it is empty at the end. A test that expects an error takes it out. */
  consoleErrors: string[];
}

export const test = base.extend<Fixtures, { postgres: Postgres }>({
  layout: ["sqlite", { option: true }],

  postgres: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads the dependencies from this pattern.
    async ({}, use) => {
      const postgres = new Postgres();
      await use(postgres);
      await postgres.remove();
    },
    { scope: "worker" },
  ],

  // eslint-disable-next-line no-empty-pattern
  secrets: async ({}, use) => {
    const secrets = new Secrets();
    const stop = secrets.watchFetch();
    await use(secrets);
    stop();
  },

  inbox: async ({ secrets }, use) => {
    const inbox = await Inbox.open();
    inbox.onMail = (mail) => secrets.noteMail(mail.content.text ?? "");
    await use(inbox);
    await inbox.stop();
  },

  // eslint-disable-next-line no-empty-pattern
  appOrigin: async ({}, use) => {
    const server = createServer((request, response) => {
      const isLogo = request.url === "/logo.svg";
      response.setHeader("content-type", isLogo ? "image/svg+xml" : "text/html");
      response.end(isLogo ? LOGO : "<!doctype html><title>App</title><h1>Back at the app</h1>");
    });
    await use(`http://127.0.0.1:${await listen(server)}`);
    server.close().closeAllConnections();
  },

  launch: async ({ secrets }, use, info) => {
    const started: Postern[] = [];
    await use((...how) => started[started.push(new Postern(...how)) - 1].start());
    await Promise.all(started.map((postern) => postern.stop("SIGTERM")));
    for (const { output } of started) {
      if (info.status !== info.expectedStatus)
        await writeFile(info.outputPath("postern.log"), output, { flag: "a" });
      expect(secrets.foundIn(output), "secrets in the log").toEqual([]);
      expect(output.match(/.*(panicked|"status":500).*/g), "failures in the log").toBeNull();
    }
  },

  serve: async ({ inbox, appOrigin, launch, layout, postgres, secrets }, use, info) => {
    const [databases, proxies]: [string[], (() => Promise<unknown>)[]] = [[], []];
    await use(async (settings = {}) => {
      const port = await reservePort();
      const [issuer, folder] = [`http://localhost:${port}`, info.outputPath(`${port}`)];
      const file = `${folder}/postern.toml`;
      const database = layout === "sqlite" ? `${folder}/data/postern.db` : await postgres.createDatabase();
      databases.push(database);
      await mkdir(folder);
      await writeFile(
        file,
        `issuer = "${issuer}"
        listen = "127.0.0.1:${port}"
        ${isPostgres(database) ? `database = "${database}"\nsecret_key = "${SECRET_KEY}"` : ""}
        ${settings.top ?? ""}
        [mail]
        from = "Login <login@example.com>"
        ${settings.mail ?? `smtp = "${inbox.url}"`}
        [[apps]]
        id = "${CLIENT_ID}"
        redirect_uris = ["${appOrigin}/callback"]
        ${settings.app ?? 'name = "Trailhead"'}
        ${settings.rest ?? ""}`,
      );
      secrets.noteNamedIn(await readFile(file, "utf8"));
      const urls =
        layout === "cluster"
          ? await Promise.all([1, 2, 3].map(async () => `http://127.0.0.1:${await reservePort()}`))
          : [issuer];
      const [program, ...args] = [...(settings.wrapper?.(folder) ?? []), BINARY, "serve", "--config", file];
      const nodes = await Promise.all(urls.map((url) => launch(issuer, args, program, url)));
      if (layout === "cluster") proxies.push(await startNginx(folder, port, urls));
      const keyFile = `${folder}/data/secret.key`;
      if (existsSync(keyFile)) secrets.seen.add((await readFile(keyFile, "utf8")).trim());
      return {
        postern: nodes[0],
        nodes,
        file,
        database,
        attempt: () => new Attempt(issuer, `${appOrigin}/callback`),
      };
    });
    await Promise.all(proxies.map((stop) => stop()));
    for (const database of databases.filter((each) => isPostgres(each) || existsSync(each))) {
      expect(secrets.foundIn(dump(database)), "secrets in the database").toEqual([]);
    }
  },

  // eslint-disable-next-line no-empty-pattern
  consoleErrors: async ({}, use) => {
    const errors: string[] = [];
    await use(errors);
    expect(errors).toEqual([]);
  },

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Naming `serve` makes the servers outlive the pages.
  context: async ({ context, consoleErrors, secrets, serve }, use) => {
    secrets.watchBrowser(context);
    context.on("console", (message) => message.type() === "error" && consoleErrors.push(message.text()));
    context.on("weberror", (error) => consoleErrors.push(error.error().message));
    await use(context);
    await Promise.all(context.pages().map((page) => page.close()));
  },
});

export { expect };
