//! A browser's steps with second factors and passkeys.

use serde_json::Value;

use super::{
    Browser, Tab, World,
    authenticator::{Passkey, TotpApp},
    between,
};

/// A passkey form with its ceremony done, ready to be submitted with the credential.
pub(crate) struct Signed {
    action: String,
    pub(crate) fields: Vec<(String, String)>,
    pub(crate) options: Value,
}

impl Tab {
    /// The authenticator app that a user would set up from this page.
    pub(crate) fn totp_app(&self) -> TotpApp {
        TotpApp::new(&self.totp_key())
    }

    pub(crate) fn totp_key(&self) -> String {
        let key = between(&self.reply.text, "<code id=\"key\">", "</code>");
        key.chars().filter(|each| each.is_ascii_uppercase() || each.is_ascii_digit()).collect()
    }

    pub(crate) fn recovery_codes(&self) -> Vec<String> {
        between(&self.reply.text, "data:text/plain,", "%0A\"")
            .split("%0A")
            .map(str::to_owned)
            .collect()
    }
}

impl Browser<'_> {
    /// Sets up TOTP on the account page. Returns the recovery codes too.
    pub(crate) async fn set_up_totp(&self, world: &World) -> (TotpApp, Vec<String>) {
        self.set_up_totp_at(world, "").await
    }

    /// Like `set_up_totp`, in the directory whose path prefix is `base`.
    pub(crate) async fn set_up_totp_at(&self, world: &World, base: &str) -> (TotpApp, Vec<String>) {
        let page = self.open(&format!("{base}/account/authenticator")).await;
        let app = page.totp_app();
        let codes = self.enter_totp(&page, &app.code_at(world.now())).await.recovery_codes();
        assert!(world.only_mail().await.text().contains("An authenticator app was added"));
        (app, codes)
    }

    /// Adds a passkey on the account page.
    pub(crate) async fn add_passkey(&self, world: &World) -> Passkey {
        let mut passkey = Passkey::new();
        self.press(&self.open("/account").await, "add_passkey", &mut passkey).await.unwrap();
        assert!(world.only_mail().await.text().contains("A passkey was added"));
        passkey
    }

    pub(crate) async fn enter_totp(&self, tab: &Tab, code: &str) -> Tab {
        self.submit(tab, "totp", &[("code", code)]).await
    }

    /// Presses a passkey button. Returns the next page, or the error that is shown.
    pub(crate) async fn press(
        &self,
        tab: &Tab,
        intent: &str,
        passkey: &mut Passkey,
    ) -> Result<Tab, String> {
        self.send_signed(&self.sign(tab, intent, passkey).await).await
    }

    pub(crate) async fn sign(&self, tab: &Tab, intent: &str, passkey: &mut Passkey) -> Signed {
        let own_form = format!("value=\"{intent}\"");
        let (action, mut fields) = tab.form(if tab.reply.text.contains(&own_form) {
            &own_form
        } else {
            "passkey-problem"
        });
        fields.retain(|(name, _)| name != "intent");
        fields.push(("intent".into(), intent.into()));
        let ceremony = self.post_in_place(&action, &fields).await["ceremony"].take();
        let options = ceremony["options"].as_str().unwrap().parse().unwrap();
        fields.extend([
            ("ceremony".into(), ceremony["token"].as_str().unwrap().into()),
            ("credential".into(), passkey.respond(&options)),
        ]);
        Signed { action, fields, options }
    }

    pub(crate) async fn send_signed(&self, signed: &Signed) -> Result<Tab, String> {
        let reply = self.post_in_place(&signed.action, &signed.fields).await;
        match reply["location"].as_str() {
            Some(location) => Ok(self.follow(location).await),
            None => Err(reply["problem"].as_str().unwrap().to_owned()),
        }
    }
}
