import { expect, test } from "../support/fixtures.ts";
import { reservePort } from "../support/ports.ts";
import { CLIENT_SECRET, startOidcProvider, startSamlProvider } from "../support/providers.ts";
import { addressField, alert, button, expectAccessible, reachApp, signIn } from "../support/steps.ts";

const running: (() => void)[] = [];
test.afterEach(() => running.splice(0).forEach((stop) => stop()));

test("signing in, linking and unlinking through oidc-provider", async ({ page, context, serve, inbox }) => {
  test.slow();
  const port = await reservePort();
  const builtIn = ["google", "github", "discord", "facebook", "linkedin", "microsoft", "apple", "x"];
  const entry = (id: string, more: string): string =>
    `[[providers]]\nid = "${id}"\nclient_id = "postern"\nclient_secret = "${CLIENT_SECRET}"\n${more}\n`;
  const { postern, attempt } = await serve({
    app: `name = "Trailhead"\nmethods = ${JSON.stringify(["email_code", "acme", ...builtIn])}`,
    rest:
      entry("acme", `kind = "oidc"\nname = "Acme"\nissuer = "http://127.0.0.1:${port}"`) +
      builtIn.map((kind) => entry(kind, `kind = "${kind}"`)).join(""),
  });
  running.push(await startOidcProvider(port, `${postern.issuer}/oidc/callback`));
  const follow = (name: string): Promise<void> => page.getByRole("link", { name }).click();
  const request = attempt().url({ scope: "openid" }, "/connect/authorize");

  await page.goto(request);
  await expect(page.getByRole("link", { name: "Continue with" }).locator("svg path")).not.toHaveCount(0);
  await expectAccessible(page);
  await follow("Continue with Acme");
  await follow("Cancel");
  await expect(alert(page)).toContainText("cancelled or denied");
  await follow("Continue with Acme");
  await follow("Log in as Ana");
  expect(await reachApp(page)).toContain("code=");

  await page.goto(`${postern.issuer}/account`);
  await expect(page.getByLabel("Name", { exact: true })).toHaveValue("Ana Lee");
  await expectAccessible(page);
  const row = page.getByRole("listitem").filter({ hasText: "Acme" });
  await row.getByRole("button", { name: "Disconnect" }).click();
  await row.getByRole("button", { name: "Connect", exact: true }).click();
  await follow("Log in as Ana");
  await expect(row).toContainText("ana@example.com");
  await inbox.next();
  await inbox.next();

  await context.clearCookies();
  await page.goto(request);
  await follow("Continue with Acme");
  await follow("Log in with no address");
  await expect(page.getByText("Acme gave us no confirmed email address")).toBeVisible();
  await expectAccessible(page);
  await signIn(page, inbox);
  expect(await reachApp(page)).toContain("code=");
});

test("a domain is forced through pysaml2, however it signs and encrypts", async ({
  page,
  context,
  serve,
}) => {
  test.slow();
  const port = await reservePort();
  const { postern, nodes, attempt } = await serve({
    rest: `[[providers]]\nid = "acme"\nkind = "saml"\nmetadata = "http://127.0.0.1:${port}/metadata"\ndomains = ["acme.example"]`,
  });
  running.push(
    await startSamlProvider(port, test.info().outputPath("idp"), `${postern.issuer}/saml/acme/metadata`),
  );
  const logIn = async (url: string, style: string): Promise<void> => {
    await context.clearCookies();
    await page.goto(url);
    await addressField(page).fill("Ana@acme.example");
    await button(page, "Continue").click();
    await page.getByLabel("Style").fill(style);
    await button(page, "Log in").click();
  };

  for (const style of [
    "assertion",
    "response",
    "response assertion",
    "assertion gcm",
    "response assertion cbc",
  ]) {
    await test.step(style, async () => {
      const login = attempt();
      await logIn(login.url(), style);
      await login.exchange(await reachApp(page));
    });
  }
  await logIn(`${postern.issuer}/account`, "response gcm");
  await expect(page.getByLabel("Name", { exact: true })).toHaveValue("Ana Núñez");

  await logIn(`${postern.issuer}/account`, "response sha1");
  await expect(alert(page)).toContainText("couldn’t complete the sign-in");
  expect(
    nodes.flatMap((node) => node.logLines()).filter(({ event }) => event === "provider_failed"),
  ).toMatchObject([{ reason: expect.stringMatching(/algorithm/i) }]);
});
