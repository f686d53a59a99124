//! An upstream login: the redirect to an identity provider, and its callback. The provider sees
//! only a short random `state`, which works once, for ten minutes, in the browser that started the
//! login.

use std::{fmt::Debug, sync::Arc, time::Duration};

use postern_locales::Language;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{Profile, Reply, Upstream, calls::within_limit, trial::TrialReport};
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, InternalError, Outcome},
        ids::SessionId,
        secrets::Secret,
        storage::entities::upstream_login,
    },
    flows::{
        destination::{Claim, Cookies, Destination, LoginContext, LoginResult},
        owner::RecentOwner,
    },
    policy::access::AccessDenial,
    records::{apps::App, identities::NewIdentity, providers::Provider},
};

const LIFETIME: Duration = Duration::from_mins(10);
/// How long the user has to enter and verify an email address.
const CLAIM_LIFETIME: Duration = Duration::from_mins(30);

pub struct UpstreamRequest<'a> {
    pub provider: &'a Provider,
    pub login_context: LoginContext<'a>,
    /// Where the user goes if the upstream login fails.
    pub restart: &'a str,
    pub hint: Option<&'a str>,
    /// This API's callback path for OAuth providers, under the issuer.
    pub callback_path: &'a str,
    /// Set to add the identity to this account, in place of signing in.
    pub owner: Option<RecentOwner<'a>>,
}

pub enum UpstreamRedirect {
    Redirect(String),
    Post { action: String, fields: Vec<(String, String)> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct UpstreamState {
    destination: Destination,
    restart: String,
    language: String,
    callback_path: String,
    /// PKCE's verifier, or the id of the SAML request.
    secret: Secret,
    linking_session: Option<SessionId>,
    /// The login was started for one of the provider's domains, so no other email address is
    /// accepted.
    is_forced: bool,
    /// An admin's test, which only reports what the provider returns.
    is_trial: bool,
    /// The provider's profile of the user, while an email address still has to be verified.
    unclaimed: Option<Profile>,
}

impl UpstreamState {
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

pub struct UpstreamLogin {
    row: upstream_login::Model,
    upstream_state: UpstreamState,
    pub provider: Arc<Provider>,
    pub app: Arc<App>,
    is_expired: bool,
}

pub enum Return {
    Finished(LoginResult),
    NeedsAddress,
    Tried(TrialReport),
}

#[derive(Debug)]
pub enum UpstreamRefusal {
    /// The upstream login has expired, or was started in another browser.
    Stale,
    Replayed,
    Declined,
    /// An email address in the provider's domains is required, and the user has none.
    OutsideDomains,
    /// The cause is in the log.
    Failed,
    Denied(AccessDenial),
}

impl UpstreamLogin {
    pub fn restart(&self) -> &str {
        &self.upstream_state.restart
    }

    pub fn destination(&self) -> &Destination {
        &self.upstream_state.destination
    }

    pub fn callback_path(&self) -> &str {
        &self.upstream_state.callback_path
    }

    pub(super) fn secret(&self) -> &Secret {
        &self.upstream_state.secret
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.upstream_state.language).unwrap_or_default()
    }

    pub fn is_open_in(&self, browser: Option<&Secret>) -> bool {
        !self.is_expired && browser.is_some_and(|browser| browser.hash() == self.row.browser_hash)
    }

    /// Returns the destination for the login that verifies an email address for this identity, and
    /// the address that the provider suggests.
    pub fn claim(&self, browser: Option<&Secret>) -> Option<(Destination, Option<String>)> {
        let profile =
            self.upstream_state.unclaimed.as_ref().filter(|_| self.is_open_in(browser))?;
        let claim = Claim {
            identity: NewIdentity::new(&self.app.directory_id(), &self.provider, profile),
            upstream_login_id: self.row.id.clone(),
            onward: self.upstream_state.destination.clone(),
            restart: self.restart().to_owned(),
        };
        Some((
            Destination::Claim(claim.into()),
            profile.address.as_ref().map(|address| address.entered().to_owned()),
        ))
    }
}

impl Upstream {
    pub async fn begin_login(
        &self,
        plan: UpstreamRequest<'_>,
        browser: &Secret,
    ) -> Outcome<UpstreamRedirect, UpstreamRefusal> {
        let UpstreamRequest {
            provider,
            login_context: LoginContext { app, destination, language, cookies, caller, .. },
            restart,
            hint,
            callback_path,
            owner,
        } = plan;
        let is_listed = app.providers.contains(&provider.id);
        if !is_listed && provider.domains.is_empty() {
            return Err(Error::Refused(UpstreamRefusal::Denied(AccessDenial::OtherMethod)));
        }
        // A browser already signed in through this provider is here to reauthenticate, so the
        // provider must not reuse its own session.
        let forces_login =
            self.sessions.find(cookies.session.as_ref()).await?.is_some_and(|session| {
                session.authentication.provider.as_ref() == Some(&provider.id)
            });
        let (state, callback_path) =
            (Secret::generate(&self.random), provider.callback_path(callback_path));
        let prepare = self.prepare_redirect(provider, &state, &callback_path, hint, forces_login);
        let (upstream_redirect, secret) =
            self.within_time_limit(provider, app, caller, prepare).await?;
        let linking_session = owner.map(|owner| SessionId::new(owner.0.credential.id()));
        let upstream_state = UpstreamState {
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
        self.store_upstream_login(provider, app, &state, browser, &upstream_state).await?;
        Ok(upstream_redirect)
    }

    pub(super) async fn store_upstream_login(
        &self,
        provider: &Provider,
        app: &App,
        state: &Secret,
        browser: &Secret,
        upstream_state: &UpstreamState,
    ) -> Result<(), InternalError> {
        let row = upstream_login::Model {
            id: state.hash(),
            provider_id: provider.id.clone(),
            app_id: app.id.clone(),
            browser_hash: browser.hash(),
            sealed_state: self.vault.seal(&self.random, &state.hash(), upstream_state)?,
            parked_reply: None,
            used: false,
            expires_at: self.clock.now() + LIFETIME,
        };
        upstream_login::Entity::insert(row.into_active_model())
            .exec_without_returning(self.database.writer())
            .await?;
        Ok(())
    }

    /// Finds an upstream login until it is purged, so that an expired one can still be restarted.
    pub async fn find_login(&self, state: &str) -> Result<Option<UpstreamLogin>, InternalError> {
        let Some(row) = upstream_login::Entity::find_by_id(Secret::from(state).hash())
            .one(self.database.reader())
            .await?
        else {
            return Ok(None);
        };
        let parties = self
            .providers
            .find(&row.provider_id)
            .await?
            .zip(self.apps.enabled_app(&row.app_id).await?);
        let upstream_login = parties.zip(self.vault.open(&row.id, &row.sealed_state));
        Ok(upstream_login.map(|((provider, app), upstream_state)| UpstreamLogin {
            is_expired: row.expires_at <= self.clock.now(),
            row,
            upstream_state,
            provider,
            app,
        }))
    }

    /// Stores the provider's response until the browser has followed a redirect, since a cross-site
    /// POST carries no cookies. The redirect carries the returned key. Without it, an attacker who
    /// got a victim to finish the attacker's upstream login could collect the response in their own
    /// browser.
    pub async fn park_reply(
        &self,
        upstream_login: &UpstreamLogin,
        reply: &Reply,
    ) -> Outcome<Secret, UpstreamRefusal> {
        if upstream_login.row.used || upstream_login.is_expired {
            return Err(Error::Refused(if upstream_login.row.used {
                UpstreamRefusal::Replayed
            } else {
                UpstreamRefusal::Stale
            }));
        }
        let key = Secret::generate(&self.random);
        upstream_login::Entity::update_many()
            .col_expr(
                upstream_login::Column::ParkedReply,
                self.vault.seal(&self.random, key.expose(), reply)?.into(),
            )
            .filter(upstream_login::Column::Id.eq(&upstream_login.row.id))
            .exec(self.database.writer())
            .await?;
        Ok(key)
    }

    pub fn parked_reply(&self, upstream_login: &UpstreamLogin, key: &str) -> Option<Reply> {
        self.vault.open(key, upstream_login.row.parked_reply.as_ref()?)
    }

    pub async fn finish_login(
        &self,
        mut upstream_login: UpstreamLogin,
        reply: &Reply,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<Return, UpstreamRefusal> {
        if !upstream_login.row.used && !upstream_login.is_open_in(cookies.browser.as_ref()) {
            return Err(Error::Refused(UpstreamRefusal::Stale));
        }
        let this_login = upstream_login::Entity::update_many()
            .filter(upstream_login::Column::Id.eq(&upstream_login.row.id));
        let spend = this_login
            .clone()
            .col_expr(upstream_login::Column::Used, true.into())
            .filter(upstream_login::Column::Used.eq(false));
        if spend.exec(self.database.writer()).await?.rows_affected == 0 {
            return Err(Error::Refused(UpstreamRefusal::Replayed));
        }
        if upstream_login.upstream_state.is_trial {
            let answer = within_limit(self.identify(&upstream_login, reply)).await;
            return Ok(Return::Tried(
                self.report_on(&upstream_login.provider, answer.map(|(profile, _)| profile)),
            ));
        }
        let profile = self.read_callback(&upstream_login, reply, caller).await?;

        let destination = &upstream_login.upstream_state.destination;
        let login_context = LoginContext {
            app: &upstream_login.app,
            api: self.profiles.get(destination.api()),
            destination,
            language: upstream_login.language(),
            cookies,
            caller,
        };
        let receipt = match &upstream_login.upstream_state.linking_session {
            Some(session_id) => Some(
                self.link_to_session(
                    &login_context,
                    session_id,
                    &upstream_login.provider,
                    &profile,
                )
                .await?,
            ),
            None => self.sign_in_as(&login_context, &upstream_login.provider, &profile).await?,
        };
        if let Some(receipt) = receipt {
            return receipt
                .map(Return::Finished)
                .map_err(|refusal| match refusal {
                    AccessDenial::OtherMethod if upstream_login.upstream_state.is_forced => {
                        UpstreamRefusal::OutsideDomains
                    }
                    other => UpstreamRefusal::Denied(other),
                })
                .map_err(Error::Refused);
        }
        if upstream_login.upstream_state.is_forced {
            let address = profile.address.as_ref().map_or("none", Email::canonical);
            let cause =
                format!("it vouches for no address in its domains; the user's is {address}");
            self.audit_failure(&upstream_login.provider, &upstream_login.app, caller, &cause)
                .await?;
            return Err(Error::Refused(UpstreamRefusal::OutsideDomains));
        }
        upstream_login.upstream_state.unclaimed = Some(profile);
        this_login
            .col_expr(
                upstream_login::Column::SealedState,
                self.vault
                    .seal(&self.random, &upstream_login.row.id, &upstream_login.upstream_state)?
                    .into(),
            )
            .col_expr(upstream_login::Column::ExpiresAt, (self.clock.now() + CLAIM_LIFETIME).into())
            .exec(self.database.writer())
            .await?;
        Ok(Return::NeedsAddress)
    }
}
