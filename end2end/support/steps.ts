import { AxeBuilder } from "@axe-core/playwright";
import { expect, type Locator, type Page } from "@playwright/test";

import type { Inbox } from "./inbox.ts";

export const addressField = (page: Page): Locator => page.locator("input[type=email]");
export const codeField = (page: Page): Locator => page.locator("input[autocomplete=one-time-code]");
export const button = (page: Page, name: string | RegExp): Locator => page.getByRole("button", { name });
export const alert = (page: Page): Locator => page.getByRole("alert").filter({ hasText: /\S/ });

/** Waits until the islands are hydrated. */
export async function hydrated(page: Page): Promise<void> {
  await expect(page.locator("html")).toHaveAttribute("data-hydrated");
}

export async function enterAddress(page: Page, address: string): Promise<void> {
  await addressField(page).fill(address);
  await addressField(page).press("Enter");
  await expect(codeField(page)).toBeVisible();
}

/** Both steps of the sign-in page, with JavaScript on. */
export async function signIn(page: Page, inbox: Inbox): Promise<void> {
  await enterAddress(page, "ana@example.com");
  await codeField(page).fill(await inbox.nextCode());
}

export async function reachApp(page: Page): Promise<string> {
  await expect(page.getByRole("heading")).toHaveText("Back at the app");
  return page.url();
}

export function otherThan(code: string): string {
  return code.replace(/\d$/, (digit) => String((Number(digit) + 1) % 10));
}

/** Runs axe in light and dark, on a desktop and on a 320 px phone, where nothing may overflow. */
export async function expectAccessible(page: Page): Promise<void> {
  for (const [colorScheme, width] of [
    ["dark", 320],
    ["light", 1280],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 720 });
    expect((await new AxeBuilder({ page }).analyze()).violations).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  }
}
