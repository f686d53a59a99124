//! Sends the authorization response, a code or an error, to the app.

use axum::response::{IntoResponse, Redirect, Response};
use postern_app::pages::FormPostPage;
use postern_engine::base::redirect;

use super::{Authorization, Error};

impl Authorization<'_> {
    pub fn or_refuse(&self, outcome: Result<Response, Error>) -> Response {
        match outcome {
            Ok(response) => response,
            Err(Error::HttpError(http_error)) => http_error.into_response(),
            Err(Error::Refused(refusal)) => {
                tracing::info!(
                    app = self.app.id.as_str(),
                    error = refusal.code,
                    description = refusal.description,
                    "authorization refused"
                );
                self.reply(&[("error", refusal.code), ("error_description", &refusal.description)])
            }
        }
    }

    pub(super) fn reply(&self, result: &[(&str, &str)]) -> Response {
        let state = self.parameters.state.as_deref().map(|state| ("state", state));
        let fields = result
            .iter()
            .copied()
            .chain(state)
            .chain([("iss", self.ctx.state.engine.directory.issuer())]);
        let target = &self.parameters.redirect_uri;
        if self.parameters.response_mode.as_deref() == Some("form_post") {
            let fields = fields.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
            self.ctx.render(
                &self.app.brand,
                self.language(),
                FormPostPage {
                    title: self.language().returning_title(&self.app.brand.name),
                    action: target.clone(),
                    fields,
                },
            )
        } else {
            Redirect::to(&redirect::with_query(target, fields)).into_response()
        }
    }
}
