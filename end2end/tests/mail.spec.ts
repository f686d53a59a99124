import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import type { SMTPServerOptions } from "smtp-server";

import { expect, test } from "../support/fixtures.ts";
import { Inbox } from "../support/inbox.ts";

const PASSWORD = "p@ss/word";

/** Makes a certificate authority in `folder`, and a certificate from it for localhost. */
function makeCertificates(folder: string): { key: Buffer; cert: Buffer } {
  const openssl = (line: string): Buffer =>
    execFileSync("openssl", line.split(" "), { cwd: folder, stdio: "pipe" });
  writeFileSync(join(folder, "ca.cnf"), "basicConstraints=CA:TRUE");
  writeFileSync(join(folder, "leaf.cnf"), "subjectAltName=DNS:localhost");
  for (const [name, signer] of [
    ["ca", "-signkey ca.key"],
    ["leaf", "-CA ca.pem -CAkey ca.key -set_serial 2"],
  ]) {
    openssl(`req -newkey rsa:2048 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.csr`);
    openssl(`x509 -req -sha256 -in ${name}.csr ${signer} -extfile ${name}.cnf -out ${name}.pem`);
  }
  return { key: readFileSync(join(folder, "leaf.key")), cert: readFileSync(join(folder, "leaf.pem")) };
}

const secured = test.extend<{ relay: (options: SMTPServerOptions) => Promise<Inbox>; trust: string }>({
  // eslint-disable-next-line no-empty-pattern
  trust: async ({}, use, info) => use(`ca_file = '${info.outputPath("ca.pem")}'`),
  // eslint-disable-next-line no-empty-pattern
  relay: async ({}, use, info) => {
    let inbox: Inbox | undefined;
    const onAuth: SMTPServerOptions["onAuth"] = ({ username, password }, _, done) =>
      password === PASSWORD ? done(null, { user: username }) : done(new Error("Wrong password"));
    const certificates = makeCertificates(info.outputPath());
    await use(async (options) => (inbox = await Inbox.open({ ...certificates, onAuth, ...options })));
    await inbox?.stop();
  },
});

const smtp = (scheme: string, inbox: Inbox, query = ""): string =>
  `smtp = "${scheme}://postern:${encodeURIComponent(PASSWORD)}@localhost:${inbox.port}${query}"\n`;

for (const [name, scheme, query] of [
  ["STARTTLS", "smtp", "?tls=required"],
  ["TLS", "smtps", ""],
]) {
  secured(`mail goes out over ${name}, with a password`, async ({ serve, relay, trust }) => {
    const inbox = await relay({ secure: scheme === "smtps" });
    const { attempt } = await serve({ mail: smtp(scheme, inbox, query) + trust });
    await attempt().askForCode("ana@example.com");
    expect(await inbox.next()).toMatchObject({
      recipient: "ana@example.com",
      encrypted: true,
      user: "postern",
    });
  });
}

secured("no mail goes to a server whose certificate is not trusted", async ({ serve, relay }) => {
  const inbox = await relay({ secure: true });
  const { postern, attempt } = await serve({ mail: smtp("smtps", inbox) });
  await attempt().askForCode("ana@example.com");
  await expect.poll(() => postern.output).toContain("UnknownIssuer");
  expect(inbox.unread).toEqual([]);
});

secured("no mail goes to a server that does not offer STARTTLS", async ({ serve, relay, trust }) => {
  const inbox = await relay({ hideSTARTTLS: true, allowInsecureAuth: true });
  const { postern, attempt } = await serve({ mail: smtp("smtp", inbox, "?tls=required") + trust });
  await attempt().askForCode("ana@example.com");
  await expect.poll(() => postern.output).toContain("STARTTLS is not supported");
  expect(inbox.unread).toEqual([]);
  expect(postern.output).not.toContain(PASSWORD);
});

test("mail arrives once the SMTP server is back", async ({ serve, inbox }) => {
  const { postern, attempt } = await serve();
  const signIn = attempt();
  await inbox.stop();
  expect((await signIn.askForCode("ana@example.com")).status).toBe(200);
  await expect.poll(() => postern.output.match(/mail not sent yet/g)?.length ?? 0).toBeGreaterThan(1);
  await inbox.start();
  expect(await signIn.enterCode("ana@example.com", await inbox.nextCode())).toHaveProperty("access_token");
});
