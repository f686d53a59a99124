//! The sign-in page's provider buttons and redirects.

use axum::response::Response;
use postern_app::pages::ProviderButton;
use postern_engine::{
    InternalError,
    flows::{
        destination::{Destination, LoginContext},
        upstream::UpstreamRequest,
    },
    records::providers::{CALLBACK_PATH, Provider},
};

use super::{EntryPage, SignIn};
use crate::pages::providers;

impl SignIn<'_> {
    pub(super) fn provider_buttons(&self) -> Vec<ProviderButton> {
        let Destination::Session { return_url } = &self.destination else { return Vec::new() };
        let listed = self
            .ctx
            .state
            .engine
            .providers
            .providers_of(&self.app)
            .into_iter()
            .filter(|_| self.entry_page() != EntryPage::Forgot);
        listed
            .map(|provider| ProviderButton {
                name: provider.name.clone(),
                kind: provider.kind,
                target: providers::upstream_login_url(&provider, return_url),
            })
            .collect()
    }

    pub async fn redirect_to_provider(
        &self,
        provider: &Provider,
    ) -> Result<Response, InternalError> {
        // A user who came from one provider may enter an email address whose domain requires
        // another.
        let (destination, restart) = match &self.destination {
            Destination::Claim(claim) => (claim.onward(), claim.restart.clone()),
            other => (other, self.restart_url()),
        };
        let login_context = LoginContext {
            destination,
            api: self.ctx.state.engine.profiles.get(destination.api()),
            ..self.login_context()
        };
        providers::start_upstream_login(
            self.ctx,
            UpstreamRequest {
                provider,
                login_context,
                restart: &restart,
                hint: self.progress.email.as_deref(),
                callback_path: CALLBACK_PATH,
                owner: None,
            },
        )
        .await
    }
}
