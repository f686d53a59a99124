import { expect, test } from "../support/fixtures.ts";
import { button, codeField, enterAddress, expectAccessible } from "../support/steps.ts";

const app = 'name = "Trailhead"\nmethods = ["magic_link"]';

for (const javaScriptEnabled of [true, false]) {
  test.describe(`JavaScript ${javaScriptEnabled ? "on" : "off"}`, () => {
    test.use({ javaScriptEnabled });

    test("a link signs in the browser that asked for it", async ({ page, context, serve, inbox }) => {
      const { postern } = await serve({ app });
      await page.goto(`${postern.issuer}/login`);
      await enterAddress(page, "ana@example.com");
      if (javaScriptEnabled) await expectAccessible(page);

      const tab = await context.newPage();
      await tab.goto(await inbox.nextLink());
      if (javaScriptEnabled) await expectAccessible(tab);
      await button(tab, "Sign in").click();
      await expect(tab.getByRole("heading", { level: 1 })).toHaveText("Your account");
    });

    test("on a phone, it shows a code for the laptop", async ({ page, browser, serve, inbox }) => {
      const { postern } = await serve({ app });
      await page.goto(`${postern.issuer}/login`);
      await enterAddress(page, "ana@example.com");

      const phone = await (await browser.newContext({ javaScriptEnabled })).newPage();
      await phone.goto(await inbox.nextLink());
      await button(phone, "Show the code").click();
      const code = await phone.getByText(/^\d{6}$/).innerText();
      if (javaScriptEnabled) await expectAccessible(phone);
      await phone.context().close();

      await codeField(page).fill(code);
      if (!javaScriptEnabled) await button(page, "Sign in").click();
      await expect(page.getByRole("heading", { level: 1 })).toHaveText("Your account");
    });
  });
}
