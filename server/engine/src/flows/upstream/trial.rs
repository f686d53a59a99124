//! An admin's test of a provider: an upstream login that ends with a report and signs nobody in.

use super::{
    Failure, Profile, Upstream,
    calls::within_limit,
    login::{UpstreamRedirect, UpstreamState},
};
use crate::{
    base::{error::InternalError, secrets::Secret},
    records::{
        apps::account_id,
        providers::{CALLBACK_PATH, Provider},
    },
};

pub enum TrialReport {
    Worked {
        subject: String,
        email: Option<String>,
        name: Option<String>,
        /// Whether the email address is trusted. If not, a user would have to verify it by mail.
        is_verified: bool,
    },
    Failed(String),
}

pub enum TrialStart {
    Redirect(UpstreamRedirect),
    /// The provider could not be reached, or its settings are wrong.
    Failed(TrialReport),
}

impl Upstream {
    pub(crate) async fn begin_trial(
        &self,
        provider: &Provider,
        restart: &str,
        browser: &Secret,
    ) -> Result<TrialStart, InternalError> {
        let app = self.apps.enabled_app(&account_id(self.directory.owner())).await?;
        let (app, state) = (
            app.ok_or_else(|| InternalError::Unexpected("the built-in app is gone".into()))?,
            Secret::generate(&self.random),
        );
        let callback_path = provider.callback_path(CALLBACK_PATH);
        match within_limit(self.prepare_redirect(provider, &state, &callback_path, None, false))
            .await
        {
            Ok((upstream_redirect, secret)) => {
                self.store_upstream_login(
                    provider,
                    &app,
                    &state,
                    browser,
                    &UpstreamState::for_trial(restart, callback_path, secret),
                )
                .await?;
                Ok(TrialStart::Redirect(upstream_redirect))
            }
            Err(failure) => Ok(TrialStart::Failed(self.report_on(provider, Err(failure)))),
        }
    }

    pub(super) fn report_on(
        &self,
        provider: &Provider,
        answer: Result<Profile, Failure>,
    ) -> TrialReport {
        match answer {
            Ok(profile) => TrialReport::Worked {
                is_verified: self.verified_address(provider, &profile).is_some(),
                subject: profile.subject,
                email: profile.address.map(|address| address.canonical().to_owned()),
                name: profile.name,
            },
            Err(Failure::Declined(cause) | Failure::Broken(cause)) => TrialReport::Failed(cause),
        }
    }
}
