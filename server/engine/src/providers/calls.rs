//! What a trip asks of its provider, within a time limit and with each failure audited.

use std::time::Duration;

use postern_models::Method;

use super::{Departure, Failure, Profile, Protocol, Provider, Reply, Trip, TripRefusal};
use crate::{
    Caller, Engine, Fault, Outcome, apps::App, audit::Event, secrets::Secret, tokens::Spent,
};

/// For all the calls of one return, so that the user gets our page before the request times out.
const TIME_LIMIT: Duration = Duration::from_secs(8);
/// Far longer than the request that an assertion must name.
const ASSERTIONS_REMEMBERED: Duration = Duration::from_hours(24);
const LONGEST_CAUSE: usize = 400;

impl Engine {
    /// Returns the secret that the answer must fit, too.
    pub(super) async fn prepare_departure(
        &self,
        provider: &Provider,
        state: &Secret,
        callback_path: &str,
        hint: Option<&str>,
        is_afresh: bool,
    ) -> Result<(Departure, Secret), Failure> {
        Ok(match &provider.protocol {
            Protocol::OAuth(client) => {
                let verifier = Secret::generate(&self.ambient);
                let url = self
                    .exchange_with(provider, client, &verifier, callback_path)
                    .await?
                    .authorization_url(state, hint, is_afresh);
                (Departure::Redirect(url), verifier)
            }
            Protocol::Saml(settings) => {
                let (departure, request_id) =
                    self.service_for(provider, settings)?.request(state, is_afresh).await?;
                (departure, request_id.into())
            }
        })
    }

    /// With the id of a SAML assertion.
    pub(super) async fn identify(
        &self,
        trip: &Trip,
        reply: &Reply,
    ) -> Result<(Profile, Option<String>), Failure> {
        let (provider, secret) = (&trip.provider, trip.secret());
        let (profile, assertion_id) = match &provider.protocol {
            Protocol::OAuth(client) => (
                self.exchange_with(provider, client, secret, trip.callback_path())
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
        trip: &Trip,
        reply: &Reply,
        caller: &Caller,
    ) -> Outcome<Profile, TripRefusal> {
        let (provider, identify) = (&trip.provider, self.identify(trip, reply));
        let (profile, assertion_id) =
            match self.in_time(provider, &trip.app, caller, identify).await? {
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
            self.audit_failure(provider, &trip.app, caller, "the assertion was used before")
                .await?;
            return Ok(Err(TripRefusal::Replayed));
        }
        Ok(Ok(profile))
    }

    /// Whatever goes wrong at the provider is audited with its cause.
    pub(super) async fn in_time<T>(
        &self,
        provider: &Provider,
        app: &App,
        caller: &Caller,
        calls: impl Future<Output = Result<T, Failure>>,
    ) -> Outcome<T, TripRefusal> {
        let (cause, refusal) = match within_limit(calls).await {
            Ok(result) => return Ok(Ok(result)),
            Err(Failure::Declined(cause)) => (cause, TripRefusal::Declined),
            Err(Failure::Broken(cause)) => (cause, TripRefusal::Failed),
        };
        self.audit_failure(provider, app, caller, &cause).await.map(|()| Err(refusal))
    }

    pub(super) async fn audit_failure(
        &self,
        provider: &Provider,
        app: &App,
        caller: &Caller,
        cause: &str,
    ) -> Result<(), Fault> {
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
