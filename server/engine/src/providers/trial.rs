//! An admin's test of a provider: an upstream login that ends with a report and signs nobody in.

use super::{
    CALLBACK_PATH, Failure, Profile, Provider, UpstreamRedirect, calls::within_limit,
    upstream_login::UpstreamState,
};
use crate::{Engine, InternalError, Outcome, apps::account_id, secrets::Secret};

pub enum TrialReport {
    Worked {
        subject: String,
        email: Option<String>,
        name: Option<String>,
        /// Whether the email address is trusted. If not, a user would have to verify it by mail.
        is_vouched_for: bool,
    },
    Failed(String),
}

impl Engine {
    pub(crate) async fn begin_trial(
        &self,
        provider: &Provider,
        restart: &str,
        browser: &Secret,
    ) -> Outcome<UpstreamRedirect, TrialReport> {
        let app = self.enabled_app(&account_id(self.directory_owner())).await?;
        let (app, state) = (
            app.ok_or_else(|| InternalError::Internal("the built-in app is gone".into()))?,
            Secret::generate(&self.ambient),
        );
        let callback_path = provider.callback_path(CALLBACK_PATH);
        match within_limit(self.prepare_redirect(provider, &state, &callback_path, None, false))
            .await
        {
            Ok((departure, secret)) => {
                self.store_upstream_login(
                    provider,
                    &app,
                    &state,
                    browser,
                    &UpstreamState::for_trial(restart, callback_path, secret),
                )
                .await?;
                Ok(Ok(departure))
            }
            Err(failure) => Ok(Err(self.report_on(provider, Err(failure)))),
        }
    }

    pub(super) fn report_on(
        &self,
        provider: &Provider,
        heard: Result<Profile, Failure>,
    ) -> TrialReport {
        match heard {
            Ok(profile) => TrialReport::Worked {
                is_vouched_for: self.vouched_address(provider, &profile).is_some(),
                subject: profile.subject,
                email: profile.address.map(|address| address.canonical().to_owned()),
                name: profile.name,
            },
            Err(Failure::Declined(cause) | Failure::Broken(cause)) => TrialReport::Failed(cause),
        }
    }
}
