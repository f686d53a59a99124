use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::sessions::Session;
use postern_models::oidc::Decision;

use super::{Authorization, Error};
use crate::pages::detour_url;

impl Authorization<'_> {
    /// Acts on the user's answer, and sends the browser on.
    pub(crate) async fn settle_consent(
        &self,
        session: &Session,
        decision: Decision,
    ) -> Result<Response, Error> {
        let access = self.demands().await?.request.access;
        if decision == Decision::Deny {
            return Err(denied());
        }
        let next = match (
            self.visit
                .site
                .engine
                .give_consent(&self.app, session, &access, &self.visit.caller)
                .await?,
            &self.parameters.prompt,
        ) {
            (Err(refusal), _) => detour_url(refusal, &self.url()),
            (Ok(()), Some(prompt)) => self.url_with("prompt", prompt.replace("consent", "").trim()),
            (Ok(()), None) => self.url(),
        };
        Ok(Redirect::to(&next).into_response())
    }

    /// Leads to a denial, for a caller that can only be given a URL while the app wants a form.
    pub(crate) fn denial_url(&self) -> String {
        self.url_with("consent_denied", "true")
    }
}

pub(super) fn denied() -> Error {
    Error::new("access_denied", "The user denied the request.")
}
