//! A browser's trip to a provider and back. The provider sees only a short random handle, the
//! `state`, which works once, for ten minutes, in the browser that set out.

use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{Claim, NewIdentity, Profile, Provider, Reply, TrialReport, calls::within_limit};
use crate::{
    Caller, Engine, Fault, Outcome,
    account::RecentOwner,
    apps::App,
    login::{Cookies, Destination, Finish, GateRefusal, Journey},
    secrets::Secret,
    storage::entities::trip as stored,
    users::Address,
};

const LIFETIME: Duration = Duration::from_mins(10);
/// For the user to give an address and prove it.
const CLAIM_LIFETIME: Duration = Duration::from_mins(30);

pub struct TripPlan<'a> {
    pub provider: &'a Provider,
    pub journey: Journey<'a>,
    /// Where the user goes if the trip fails.
    pub restart: &'a str,
    pub hint: Option<&'a str>,
    /// Where this door's OAuth providers send the user back to, under the issuer.
    pub callback_path: &'a str,
    /// Set to add the identity to this account, in place of signing in.
    pub owner: Option<RecentOwner<'a>>,
}

pub enum Departure {
    Redirect(String),
    Post { action: String, fields: Vec<(String, String)> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Luggage {
    destination: Destination,
    restart: String,
    language: String,
    callback_path: String,
    /// PKCE's verifier, or the id of the SAML request.
    secret: Secret,
    linking_session: Option<String>,
    /// The user set out for one of the provider's domains, and no other address will do.
    is_forced: bool,
    /// It only shows an admin what the provider says.
    is_trial: bool,
    /// Set once the provider has answered, if an address is still to be proved.
    unclaimed: Option<Profile>,
}

impl Luggage {
    pub(super) fn for_trial(restart: &str, callback_path: String, secret: Secret) -> Self {
        Self {
            destination: Destination::Session { return_url: restart.to_owned() },
            restart: restart.to_owned(),
            language: Language::default().tag().to_owned(),
            callback_path,
            secret,
            linking_session: None,
            is_forced: false,
            is_trial: true,
            unclaimed: None,
        }
    }
}

pub struct Trip {
    row: stored::Model,
    luggage: Luggage,
    pub provider: Arc<Provider>,
    pub app: Arc<App>,
    is_expired: bool,
}

pub enum Return {
    Finished(Finish),
    NeedsAddress,
    Tried(TrialReport),
}

#[derive(Debug)]
pub enum TripRefusal {
    /// It has expired, or is another browser's.
    Stale,
    Replayed,
    Declined,
    /// The provider's user has no address in its domains, where one is needed.
    OutsideDomains,
    /// The cause is in the log.
    Failed,
    Gate(GateRefusal),
}

impl Trip {
    pub fn restart(&self) -> &str {
        &self.luggage.restart
    }

    pub fn destination(&self) -> &Destination {
        &self.luggage.destination
    }

    pub fn callback_path(&self) -> &str {
        &self.luggage.callback_path
    }

    pub(super) fn secret(&self) -> &Secret {
        &self.luggage.secret
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.luggage.language).unwrap_or_default()
    }

    pub fn is_open_in(&self, browser: Option<&Secret>) -> bool {
        !self.is_expired && browser.is_some_and(|browser| browser.hash() == self.row.browser_hash)
    }

    /// For the login that proves an address for the provider's user, with the one that it suggests.
    pub fn claim(&self, browser: Option<&Secret>) -> Option<(Destination, Option<String>)> {
        let profile = self.luggage.unclaimed.as_ref().filter(|_| self.is_open_in(browser))?;
        let claim = Claim {
            identity: NewIdentity::new(&self.app.directory_id(), &self.provider, profile),
            trip_id: self.row.id.clone(),
            onward: self.luggage.destination.clone(),
            restart: self.restart().to_owned(),
        };
        Some((
            Destination::Claim(claim.into()),
            profile.address.as_ref().map(|address| address.entered().to_owned()),
        ))
    }
}

impl Engine {
    pub async fn begin_trip(
        &self,
        plan: TripPlan<'_>,
        browser: &Secret,
    ) -> Outcome<Departure, TripRefusal> {
        let TripPlan {
            provider,
            journey: Journey { app, destination, language, cookies, caller, .. },
            restart,
            hint,
            callback_path,
            owner,
        } = plan;
        let is_listed = app.providers.contains(&provider.id);
        if !is_listed && provider.domains.is_empty() {
            return Ok(Err(TripRefusal::Gate(GateRefusal::OtherMethod)));
        }
        // A browser that is signed in through this provider comes again only to prove that its user is there.
        let is_afresh = self
            .session(cookies.session.as_ref())
            .await?
            .is_some_and(|session| session.proof.provider.as_ref() == Some(&provider.id));
        let (state, callback_path) =
            (Secret::generate(&self.ambient), provider.callback_path(callback_path));
        let prepare = self.prepare_departure(provider, &state, &callback_path, hint, is_afresh);
        let (departure, secret) = match self.in_time(provider, app, caller, prepare).await? {
            Ok(prepared) => prepared,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let linking_session = owner.map(|owner| owner.0.session_or_grant_id.clone());
        let luggage = Luggage {
            destination: destination.clone(),
            restart: restart.to_owned(),
            callback_path,
            language: language.tag().to_owned(),
            secret,
            linking_session,
            is_forced: !is_listed
                || hint
                    .and_then(|hint| hint.parse().ok())
                    .is_some_and(|address| provider.covers(&address)),
            is_trial: false,
            unclaimed: None,
        };
        self.store_trip(provider, app, &state, browser, &luggage).await?;
        Ok(Ok(departure))
    }

    pub(super) async fn store_trip(
        &self,
        provider: &Provider,
        app: &App,
        state: &Secret,
        browser: &Secret,
        luggage: &Luggage,
    ) -> Result<(), Fault> {
        let row = stored::Model {
            id: state.hash(),
            provider_id: provider.id.clone(),
            app_id: app.id.clone(),
            browser_hash: browser.hash(),
            sealed_luggage: self.vault.seal(&self.ambient, &state.hash(), luggage)?,
            parked_reply: None,
            used: false,
            expires_at: self.now() + LIFETIME,
        };
        stored::Entity::insert(row.into_active_model())
            .exec_without_returning(self.database.writer())
            .await?;
        Ok(())
    }

    /// Finds a trip until it is purged, so that one which has expired can still be started again.
    pub async fn trip(&self, state: &str) -> Result<Option<Trip>, Fault> {
        let Some(row) = stored::Entity::find_by_id(Secret::from(state).hash())
            .one(self.database.reader())
            .await?
        else {
            return Ok(None);
        };
        let parties =
            self.provider(&row.provider_id).await?.zip(self.enabled_app(&row.app_id).await?);
        let trip = parties.zip(self.vault.open(&row.id, &row.sealed_luggage));
        Ok(trip.map(|((provider, app), luggage)| Trip {
            is_expired: row.expires_at <= self.now(),
            row,
            luggage,
            provider,
            app,
        }))
    }

    /// A browser sends no cookies with another site's form, so its reply waits here until the browser
    /// has followed a redirect. That carries the returned key. Without it, someone who had got another
    /// user to finish their trip could collect the reply in their own browser.
    pub async fn park_reply(&self, trip: &Trip, reply: &Reply) -> Outcome<Secret, TripRefusal> {
        if trip.row.used || trip.is_expired {
            return Ok(Err(if trip.row.used { TripRefusal::Replayed } else { TripRefusal::Stale }));
        }
        let key = Secret::generate(&self.ambient);
        stored::Entity::update_many()
            .col_expr(
                stored::Column::ParkedReply,
                self.vault.seal(&self.ambient, key.expose(), reply)?.into(),
            )
            .filter(stored::Column::Id.eq(&trip.row.id))
            .exec(self.database.writer())
            .await?;
        Ok(Ok(key))
    }

    pub fn parked_reply(&self, trip: &Trip, key: &str) -> Option<Reply> {
        self.vault.open(key, trip.row.parked_reply.as_ref()?)
    }

    pub async fn end_trip(
        &self,
        mut trip: Trip,
        reply: &Reply,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<Return, TripRefusal> {
        if !trip.row.used && !trip.is_open_in(cookies.browser.as_ref()) {
            return Ok(Err(TripRefusal::Stale));
        }
        let this_trip = stored::Entity::update_many().filter(stored::Column::Id.eq(&trip.row.id));
        let spend = this_trip
            .clone()
            .col_expr(stored::Column::Used, true.into())
            .filter(stored::Column::Used.eq(false));
        if spend.exec(self.database.writer()).await?.rows_affected == 0 {
            return Ok(Err(TripRefusal::Replayed));
        }
        if trip.luggage.is_trial {
            let heard = within_limit(self.identify(&trip, reply)).await;
            return Ok(Ok(Return::Tried(
                self.report_on(&trip.provider, heard.map(|(profile, _)| profile)),
            )));
        }
        let profile = match self.hear(&trip, reply, caller).await? {
            Ok(profile) => profile,
            Err(refusal) => return Ok(Err(refusal)),
        };

        let destination = &trip.luggage.destination;
        let journey = Journey {
            app: &trip.app,
            door: destination.door(),
            destination,
            language: trip.language(),
            cookies,
            caller,
        };
        let receipt = match &trip.luggage.linking_session {
            Some(session_id) => {
                Some(self.link_to_session(&journey, session_id, &trip.provider, &profile).await?)
            }
            None => self.sign_in_as(&journey, &trip.provider, &profile).await?,
        };
        if let Some(receipt) = receipt {
            return Ok(receipt.map(Return::Finished).map_err(|refusal| match refusal {
                GateRefusal::OtherMethod if trip.luggage.is_forced => TripRefusal::OutsideDomains,
                other => TripRefusal::Gate(other),
            }));
        }
        if trip.luggage.is_forced {
            let address = profile.address.as_ref().map_or("none", Address::canonical);
            let cause =
                format!("it vouches for no address in its domains; the user's is {address}");
            self.audit_failure(&trip.provider, &trip.app, caller, &cause).await?;
            return Ok(Err(TripRefusal::OutsideDomains));
        }
        trip.luggage.unclaimed = Some(profile);
        this_trip
            .col_expr(
                stored::Column::SealedLuggage,
                self.vault.seal(&self.ambient, &trip.row.id, &trip.luggage)?.into(),
            )
            .col_expr(stored::Column::ExpiresAt, (self.now() + CLAIM_LIFETIME).into())
            .exec(self.database.writer())
            .await?;
        Ok(Ok(Return::NeedsAddress))
    }
}
