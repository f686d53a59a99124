import { createServer } from "node:http";
import { text } from "node:stream/consumers";

import { expect, test } from "../support/fixtures.ts";
import { listen } from "../support/ports.ts";
import {
  addressField,
  alert,
  button,
  codeField,
  expectAccessible,
  hydrated,
  reachApp,
} from "../support/steps.ts";

// A mock of Cloudflare's script: a frame from its origin, and a token once the box is ticked.
const WIDGET = `
  const holder = document.querySelector(".cf-turnstile");
  holder.innerHTML = '<iframe title="Check" width="300" height="65" src="https://challenges.cloudflare.com/frame"></iframe>' +
    '<input type="checkbox" aria-label="I am human" name="cf-turnstile-response">';
  holder.lastChild.value = "token-for-" + holder.dataset.sitekey;`;

test("the page carries the widget, and mails a code only with its token", async ({ page, serve, inbox }) => {
  const siteverify = createServer((request, response) => {
    void text(request).then((body) => {
      const form = new URLSearchParams(body);
      const success = form.get("secret") === "the-secret" && form.get("response") === "token-for-the-site";
      response.end(JSON.stringify({ success }));
    });
  }).unref();
  const rest = `[turnstile]
    site_key = "the-site"
    secret_key = "the-secret"
    verify_url = "http://127.0.0.1:${await listen(siteverify)}/"`;
  const { attempt } = await serve({ rest });
  await page.route("https://challenges.cloudflare.com/turnstile/v0/api.js", (route) =>
    route.fulfill({ contentType: "text/javascript", body: WIDGET }),
  );
  await page.route("https://challenges.cloudflare.com/frame", (route) =>
    route.fulfill({ contentType: "text/html", body: "<html lang=en><title>Check</title>" }),
  );

  await page.goto(attempt().url());
  await hydrated(page);
  await addressField(page).fill("ana@example.com");
  await button(page, "Continue").click();
  await expect(alert(page)).toContainText("The security check did not pass");
  await expect(addressField(page)).toHaveValue("ana@example.com");
  await expectAccessible(page);
  expect(inbox.unread).toEqual([]);

  await page.getByRole("checkbox").check();
  await button(page, "Continue").click();
  await codeField(page).fill(await inbox.nextCode());
  await reachApp(page);
});
