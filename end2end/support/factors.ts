import { type CDPSession, expect, type Page } from "@playwright/test";
import jsQR from "jsqr";
import { type TOTP, URI } from "otpauth";
import { PNG } from "pngjs";

/** Chromium's virtual authenticator, built into the page's device. */
export class Authenticator {
  private constructor(
    private readonly devTools: CDPSession,
    private readonly authenticatorId: string,
  ) {}

  static async attach(page: Page): Promise<Authenticator> {
    const devTools = await page.context().newCDPSession(page);
    await devTools.send("WebAuthn.enable");
    const { authenticatorId } = await devTools.send("WebAuthn.addVirtualAuthenticator", {
      options: {
        protocol: "ctap2",
        transport: "internal",
        hasResidentKey: true,
        hasUserVerification: true,
        isUserVerified: true,
      },
    });
    return new Authenticator(devTools, authenticatorId);
  }

  async failVerification(fails: boolean): Promise<void> {
    await this.devTools.send("WebAuthn.setUserVerified", {
      authenticatorId: this.authenticatorId,
      isUserVerified: !fails,
    });
  }
}

/** A virtual authenticator accepts autofill at once, so tests of other sign-in methods turn autofill off. */
export async function withoutAutofill(page: Page): Promise<void> {
  await page.addInitScript(() => {
    PublicKeyCredential.isConditionalMediationAvailable = () => Promise.resolve(false);
  });
}

/** Reads the QR code off the screen, as a phone would. */
export async function scan(page: Page): Promise<{ uri: string; app: TOTP }> {
  const picture = PNG.sync.read(await page.getByRole("img", { name: "QR code" }).screenshot());
  const uri = jsQR.default(new Uint8ClampedArray(picture.data), picture.width, picture.height)?.data ?? "";
  expect(uri).toMatch(/^otpauth:/);
  return { uri, app: URI.parse(uri) as TOTP };
}
