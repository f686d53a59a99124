//! The sign-in page's ways to a provider.

use axum::response::Response;
use postern_app::pages::ProviderButton;
use postern_engine::{
    Fault,
    login::{Destination, Journey},
    providers::{CALLBACK_PATH, Provider, TripPlan},
};

use super::{Entrance, SignIn};
use crate::pages::providers;

impl SignIn<'_> {
    pub(super) fn provider_buttons(&self) -> Vec<ProviderButton> {
        let Destination::Session { return_url } = &self.destination else { return Vec::new() };
        let listed = self
            .visit
            .site
            .engine
            .providers_of(&self.app)
            .into_iter()
            .filter(|_| self.entrance() != Entrance::Forgot);
        listed
            .map(|provider| ProviderButton {
                name: provider.name.clone(),
                kind: provider.kind,
                target: providers::departure_url(&provider, return_url),
            })
            .collect()
    }

    pub(crate) async fn leave_for(&self, provider: &Provider) -> Result<Response, Fault> {
        // Someone who came through one provider may give an address that belongs to another.
        let (destination, restart) = match &self.destination {
            Destination::Claim(claim) => (claim.onward(), claim.restart.clone()),
            other => (other, self.restart_url()),
        };
        let journey = Journey { destination, door: destination.door(), ..self.journey() };
        providers::depart(
            self.visit,
            TripPlan {
                provider,
                journey,
                restart: &restart,
                hint: self.progress.email.as_deref(),
                callback_path: CALLBACK_PATH,
                owner: None,
            },
        )
        .await
    }
}
