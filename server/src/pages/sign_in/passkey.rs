//! A passkey in place of the address.

use axum::response::Response;
use postern_engine::{Fault, factors::Holder};
use postern_models::{Method, factors::PasskeyResponse};

use super::{Entrance, SignIn};
use crate::pages::factors::FactorPage;

impl SignIn<'_> {
    pub(super) fn offers_passkeys(&self) -> bool {
        self.entrance() == Entrance::Login
            && self.methods().contains(&Method::Passkey)
            && self.visit.site.engine.has_passkeys()
    }

    pub(super) async fn use_passkey(
        &self,
        response: Option<PasskeyResponse>,
    ) -> Result<Response, Fault> {
        let (visit, page) =
            (self.visit, FactorPage::new(self.visit, self.language, &self.app.brand.name));
        let browser = visit.browser_or_new();
        let mut reply = match response {
            _ if !self.offers_passkeys() => visit.send_to(&self.restart_url()),
            None => page.challenge(&Holder::browser(&browser)).await?,
            Some(response) => {
                match visit
                    .site
                    .engine
                    .sign_in_with_passkey(&self.journey(), &Holder::browser(&browser), &response)
                    .await?
                {
                    Ok(finish) => visit.go_on(&finish, &self.restart_url()),
                    Err(refusal) => page.refuse(&refusal),
                }
            }
        };
        visit.mark_browser(&mut reply, &browser);
        Ok(reply)
    }
}
