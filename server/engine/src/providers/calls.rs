//! The calls to a provider during an upstream login. They have a time limit, and each failure is
//! audited.

use std::time::Duration;

use postern_models::Method;

use super::{
    Failure, Profile, Protocol, Provider, Reply, UpstreamLogin, UpstreamRedirect, UpstreamRefusal,
};
use crate::{
    Caller, Engine, InternalError, Outcome, apps::App, audit::Event, secrets::Secret, tokens::Spent,
};

/// The limit for all calls of one callback, so that the user gets our error page before the request
/// times out.
const TIME_LIMIT: Duration = Duration::from_secs(8);
/// How long assertion ids are kept to detect replays. Far longer than the request that an assertion
/// must answer is valid.
const ASSERTIONS_REMEMBERED: Duration = Duration::from_hours(24);
const LONGEST_CAUSE: usize = 400;

impl Engine {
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
                let verifier = Secret::generate(&self.ambient);
                let url = self
                    .exchange_with(provider, client, &verifier, callback_path)
                    .await?
                    .authorization_url(state, hint, forces_login);
                (UpstreamRedirect::Redirect(url), verifier)
            }
            Protocol::Saml(settings) => {
                let (departure, request_id) =
                    self.service_for(provider, settings)?.request(state, forces_login).await?;
                (departure, request_id.into())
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
                    .identify(response, secret.expose(), self.now())
                    .await?;
                (profile, Some(id))
            }
        };
        Ok((profile.fit_to_store()?, assertion_id))
    }

    pub(super) async fn hear(
        &self,
        upstream_login: &UpstreamLogin,
        reply: &Reply,
        caller: &Caller,
    ) -> Outcome<Profile, UpstreamRefusal> {
        let (provider, identify) = (&upstream_login.provider, self.identify(upstream_login, reply));
        let (profile, assertion_id) =
            match self.in_time(provider, &upstream_login.app, caller, identify).await? {
                Ok(heard) => heard,
                Err(refusal) => return Ok(Err(refusal)),
            };
        if let Some(id) = assertion_id
            && !self
                .spend(
                    self.database.writer(),
                    Spent::SamlAssertion,
                    &provider.id,
                    &id,
                    self.now() + ASSERTIONS_REMEMBERED,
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
            return Ok(Err(UpstreamRefusal::Replayed));
        }
        Ok(Ok(profile))
    }

    /// Runs `calls` within the time limit, and audits any failure with its cause.
    pub(super) async fn in_time<T>(
        &self,
        provider: &Provider,
        app: &App,
        caller: &Caller,
        calls: impl Future<Output = Result<T, Failure>>,
    ) -> Outcome<T, UpstreamRefusal> {
        let (cause, refusal) = match within_limit(calls).await {
            Ok(result) => return Ok(Ok(result)),
            Err(Failure::Declined(cause)) => (cause, UpstreamRefusal::Declined),
            Err(Failure::Broken(cause)) => (cause, UpstreamRefusal::Failed),
        };
        self.audit_failure(provider, app, caller, &cause).await.map(|()| Err(refusal))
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
        self.audit(
            self.database.writer(),
            caller,
            Event::new("provider_failed", &app.id)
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
