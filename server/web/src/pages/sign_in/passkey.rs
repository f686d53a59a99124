//! Signing in with a passkey instead of an email address.

use axum::response::Response;
use postern_engine::{InternalError, OutcomeExt, flows::mfa::Holder};
use postern_models::{Method, factors::PasskeyResponse};

use super::{EntryPage, SignIn};
use crate::pages::factors::FactorPage;

impl SignIn<'_> {
    pub(super) fn offers_passkeys(&self) -> bool {
        self.entry_page() == EntryPage::Login
            && self.methods().contains(&Method::Passkey)
            && self.ctx.state.engine.mfa.has_passkeys()
    }

    pub(super) async fn use_passkey(
        &self,
        response: Option<PasskeyResponse>,
    ) -> Result<Response, InternalError> {
        let ctx = self.ctx;
        let page = FactorPage::new(self.ctx, self.language, &self.app.brand.name);
        let browser = ctx.browser_or_new();
        let mut reply = match response {
            _ if !self.offers_passkeys() => ctx.send_to(&self.restart_url()),
            None => page.challenge(&Holder::browser(&browser)).await?,
            Some(response) => {
                match ctx
                    .state
                    .engine
                    .logins
                    .sign_in_with_passkey(
                        &self.login_context(),
                        &Holder::browser(&browser),
                        &response,
                    )
                    .await
                    .catch_refusal()?
                {
                    Ok(result) => ctx.continue_login(&result, &self.restart_url()),
                    Err(refusal) => page.refuse(&refusal),
                }
            }
        };
        ctx.mark_browser(&mut reply, &browser);
        Ok(reply)
    }
}
