use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{OutcomeExt, records::sessions::Session};
use postern_models::decision::Decision;
use postern_web::pages::denial_redirect_url;

use super::{Authorization, Error};

impl Authorization<'_> {
    /// Applies the user's consent decision and redirects the browser.
    pub async fn apply_consent(
        &self,
        session: &Session,
        decision: Decision,
    ) -> Result<Response, Error> {
        let access = self.requirements().await?.request.access;
        if decision == Decision::Deny {
            return Err(denied());
        }
        let next = match (
            self.ctx
                .state
                .engine
                .consents
                .give_consent(&self.app, session, &access, &self.ctx.caller)
                .await
                .catch_refusal()?,
            &self.parameters.prompt,
        ) {
            (Err(refusal), _) => denial_redirect_url(refusal, &self.url()),
            (Ok(()), Some(prompt)) => self.url_with("prompt", prompt.replace("consent", "").trim()),
            (Ok(()), None) => self.url(),
        };
        Ok(Redirect::to(&next).into_response())
    }

    /// Returns a URL that denies the request. Used when the caller can only be given a URL but the
    /// app expects a form post.
    pub fn denial_url(&self) -> String {
        self.url_with("consent_denied", "true")
    }
}

pub(super) fn denied() -> Error {
    Error::new("access_denied", "The user denied the request.")
}
