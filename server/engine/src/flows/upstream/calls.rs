//! The calls to a provider during an upstream login. They have a time limit, and each failure is
//! audited.

use std::time::Duration;

use postern_models::Method;

use super::{
    Failure, Profile, Reply, Upstream,
    login::{UpstreamLogin, UpstreamRedirect, UpstreamRefusal},
};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        fetch::ProviderClient,
        secrets::Secret,
        spent_tokens::Spent,
    },
    records::{
        apps::App,
        providers::{Protocol, Provider},
    },
};

/// The limit for all calls of one callback, so that the user gets our error page before the request
/// times out.
const TIME_LIMIT: Duration = Duration::from_secs(8);
/// How long assertion ids are kept to detect replays. Far longer than the request that an assertion
/// must answer is valid.
const ASSERTIONS_REMEMBERED: Duration = Duration::from_hours(24);
const LONGEST_CAUSE: usize = 400;

impl Upstream {
    /// Builds the redirect to the provider. Also returns the secret that the response must match:
    /// the PKCE verifier or SAML request id.
    pub(super) async fn prepare_redirect(
        &self,
        provider: &Provider,
        state: &Secret,
        callback_path: &str,
        hint: Option<&str>,
        forces_login: bool,
    ) -> Result<(UpstreamRedirect, Secret), Failure> {
        Ok(match &provider.protocol {
            Protocol::OAuth(client) => {
                let verifier = Secret::generate(&self.random);
                let url = self
                    .exchange_with(provider, client, &verifier, callback_path)
                    .await?
                    .authorization_url(state, hint, forces_login);
                (UpstreamRedirect::Redirect(url), verifier)
            }
            Protocol::Saml(settings) => {
                let (upstream_redirect, request_id) =
                    self.service_for(provider, settings)?.request(state, forces_login).await?;
                (upstream_redirect, request_id.into())
            }
        })
    }

    /// Returns the user's profile from the provider's response and, for SAML, the assertion's id.
    pub(super) async fn identify(
        &self,
        upstream_login: &UpstreamLogin,
        reply: &Reply,
    ) -> Result<(Profile, Option<String>), Failure> {
        let (provider, secret) = (&upstream_login.provider, upstream_login.secret());
        let (profile, assertion_id) = match &provider.protocol {
            Protocol::OAuth(client) => (
                self.exchange_with(provider, client, secret, upstream_login.callback_path())
                    .await?
                    .identify(reply)
                    .await?,
                None,
            ),
            Protocol::Saml(settings) => {
                let response = reply.get("SAMLResponse").map_or("", String::as_str);
                let (profile, id) = self
                    .service_for(provider, settings)?
                    .identify(response, secret.expose(), self.clock.now())
                    .await?;
                (profile, Some(id))
            }
        };
        Ok((profile.fit_to_store()?, assertion_id))
    }

    pub(super) async fn read_callback(
        &self,
        upstream_login: &UpstreamLogin,
        reply: &Reply,
        caller: &Caller,
    ) -> Outcome<Profile, UpstreamRefusal> {
        let (provider, identify) = (&upstream_login.provider, self.identify(upstream_login, reply));
        let (profile, assertion_id) =
            self.within_time_limit(provider, &upstream_login.app, caller, identify).await?;
        if let Some(id) = assertion_id
            && !self
                .spent_tokens
                .spend(
                    self.database.writer(),
                    Spent::SamlAssertion,
                    &provider.id,
                    &id,
                    self.clock.now() + ASSERTIONS_REMEMBERED,
                )
                .await?
        {
            self.audit_failure(
                provider,
                &upstream_login.app,
                caller,
                "the assertion was used before",
            )
            .await?;
            return Err(Error::Refused(UpstreamRefusal::Replayed));
        }
        Ok(profile)
    }

    /// Runs `calls` within the time limit, and audits any failure with its cause.
    pub(super) async fn within_time_limit<T>(
        &self,
        provider: &Provider,
        app: &App,
        caller: &Caller,
        calls: impl Future<Output = Result<T, Failure>>,
    ) -> Outcome<T, UpstreamRefusal> {
        let (cause, refusal) = match within_limit(calls).await {
            Ok(result) => return Ok(result),
            Err(Failure::Declined(cause)) => (cause, UpstreamRefusal::Declined),
            Err(Failure::Broken(cause)) => (cause, UpstreamRefusal::Failed),
        };
        self.audit_failure(provider, app, caller, &cause).await?;
        Err(Error::Refused(refusal))
    }

    pub(super) async fn audit_failure(
        &self,
        provider: &Provider,
        app: &App,
        caller: &Caller,
        cause: &str,
    ) -> Result<(), InternalError> {
        let cause: String =
            cause.chars().filter(|each| !each.is_control()).take(LONGEST_CAUSE).collect();
        self.events
            .emit_alone(
                caller,
                Event::new(EventType::ProviderFailed, &app.id)
                    .method(Method::Provider.name())
                    .failed(&format!("{}: {cause}", provider.id)),
            )
            .await
    }
}

pub(super) async fn within_limit<T>(
    calls: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    tokio::time::timeout(TIME_LIMIT, calls).await.unwrap_or_else(|_| Err("it took too long".into()))
}

impl Upstream {
    pub(super) fn client_for(&self, provider: &Provider) -> ProviderClient<'_> {
        ProviderClient { fetcher: &self.fetcher, is_guarded: provider.is_guarded }
    }
}
