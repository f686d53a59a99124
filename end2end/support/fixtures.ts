import { mkdir, writeFile } from "node:fs/promises";
import { createServer } from "node:http";

import { test as base, expect } from "@playwright/test";

import { Attempt, CLIENT_ID } from "./client.ts";
import { Inbox } from "./inbox.ts";
import { listen, reservePort } from "./ports.ts";
import { Postern } from "./postern.ts";

const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" width="36" height="36"><circle cx="18" cy="18" r="18" fill="#0f766e"/><path d="M9 24l9-15 9 15z" fill="#fff"/></svg>`;

/** Lines of TOML for the parts of the settings that a test changes. */
export interface Settings {
  top?: string;
  mail?: string;
  app?: string;
  rest?: string;
}

export interface Site {
  postern: Postern;
  /** The settings file. */
  file: string;
  attempt: () => Attempt;
}

interface Fixtures {
  inbox: Inbox;
  /** The origin of a stand-in for the app: it has a logo, and a page at every other path. */
  appOrigin: string;
  launch: (issuer: string, args: string[], program?: string) => Promise<Postern>;
  serve: (settings?: Settings) => Promise<Site>;
  /** Fails the test unless it is empty at the end. A test that expects an error takes it out. */
  consoleErrors: string[];
}

export const test = base.extend<Fixtures>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads the dependencies from this pattern.
  inbox: async ({}, use) => {
    const inbox = await Inbox.open();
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

  // eslint-disable-next-line no-empty-pattern
  launch: async ({}, use, info) => {
    const started: Postern[] = [];
    await use((issuer, args, program) =>
      started[started.push(new Postern(issuer, args, program)) - 1].start(),
    );
    for (const postern of started) {
      await postern.stop("SIGTERM");
      if (info.status !== info.expectedStatus) await info.attach("postern", { body: postern.output });
    }
  },

  serve: async ({ inbox, appOrigin, launch }, use, info) => {
    await use(async (settings = {}) => {
      const port = await reservePort();
      const issuer = `http://localhost:${port}`;
      const file = info.outputPath(`${port}/postern.toml`);
      await mkdir(info.outputPath(`${port}`));
      await writeFile(
        file,
        `issuer = "${issuer}"
        listen = "127.0.0.1:${port}"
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
      const postern = await launch(issuer, ["serve", "--config", file]);
      return { postern, file, attempt: () => new Attempt(issuer, `${appOrigin}/callback`) };
    });
  },

  // eslint-disable-next-line no-empty-pattern
  consoleErrors: async ({}, use) => {
    const errors: string[] = [];
    await use(errors);
    expect(errors).toEqual([]);
  },

  context: async ({ context, consoleErrors }, use) => {
    context.on("console", (message) => message.type() === "error" && consoleErrors.push(message.text()));
    context.on("weberror", (error) => consoleErrors.push(error.error().message));
    await use(context);
  },
});

export { expect };
