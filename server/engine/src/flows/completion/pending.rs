//! A login that has passed its first factor and waits at a further step. Its ticket is random and
//! stored as a hash, so it cannot be mistaken for a token. It is valid only for that one step.

use std::{sync::Arc, time::Duration};

use jsonwebtoken::{DecodingKey, EncodingKey, Header, Validation};
use postern_locales::Language;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::RECEIPT_LIFETIME;
use crate::{
    base::{
        caller::Caller,
        clock::{Clock, Timestamp},
        email::Email,
        error::InternalError,
        ids::UserId,
        random::Random,
        secrets::Secret,
        storage::{
            Database, Transaction,
            entities::{pending_login, user},
        },
        vault::Vault,
    },
    flows::{
        destination::{Cookies, Destination, LoginContext, LoginResult},
        mfa::{Enrollee, Holder},
    },
    policy::{access::Step, captcha::CaptchaChecked},
    records::{
        apps::{Api, App, Profiles},
        authentication::Authentication,
        catalog::Apps,
        sessions::Sessions,
        users::lock_account,
    },
};

#[derive(Serialize, Deserialize)]
struct State {
    step: Step,
    #[serde(rename = "door")]
    api: String,
    destination: Destination,
    #[serde(rename = "proof")]
    authentication: Authentication,
}

pub struct Pending {
    row: pending_login::Model,
    pub app: Arc<App>,
    pub step: Step,
    pub api: Api,
    /// The email address of the account that the step applies to.
    pub email: String,
    /// MFA was turned on or off elsewhere since this step began.
    is_mfa_changed: bool,
    destination: Destination,
    pub(crate) authentication: Authentication,
}

impl Pending {
    pub(crate) fn id(&self) -> &str {
        &self.row.id
    }

    /// The user has given a first factor, so a mail to them needs no CAPTCHA.
    pub fn captcha_exemption(&self) -> CaptchaChecked {
        CaptchaChecked::AFTER_FIRST_FACTOR
    }

    pub fn user_id(&self) -> &UserId {
        &self.row.user_id
    }

    /// False once its step is done.
    pub fn is_open(&self) -> bool {
        self.row.sealed_receipt.is_none() && !self.is_mfa_changed
    }

    /// Whether this browser may continue the login. One started through an API may continue in any
    /// browser that has its ticket.
    pub fn may_continue_in(&self, browser: Option<&Secret>) -> bool {
        self.row.browser_hash.is_none() || self.row.browser_hash == browser.map(Secret::hash)
    }

    pub fn lifetime(&self) -> Duration {
        lifetime(self.step, self.api)
    }

    pub fn expires_at(&self) -> Timestamp {
        self.row.expires_at
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.row.language).unwrap_or_default()
    }

    pub fn address(&self) -> &Email {
        &self.authentication.address
    }

    pub fn holder(&self) -> Holder {
        Holder { key: self.row.id.clone(), user_id: Some(self.row.user_id.clone()) }
    }

    pub fn enrollee(&self) -> Option<Enrollee<'_>> {
        (self.step == Step::SetUp).then(|| Enrollee {
            holder: self.holder(),
            user_id: self.user_id(),
            authentication: &self.authentication,
            app: &self.app,
        })
    }

    /// Returns the destination for the login that mails this step's code.
    pub fn code_destination(&self) -> Destination {
        Destination::Step { pending_id: self.row.id.clone() }
    }

    pub(crate) fn login_context<'a>(
        &'a self,
        cookies: &'a Cookies,
        caller: &'a Caller,
    ) -> LoginContext<'a> {
        LoginContext {
            app: &self.app,
            api: self.api,
            destination: &self.destination,
            language: self.language(),
            cookies,
            caller,
        }
    }

    pub(crate) fn sealed_receipt(&self) -> Option<&[u8]> {
        self.row.sealed_receipt.as_deref()
    }
}

/// Stores the logins that wait at a step.
pub struct PendingLogins {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) profiles: Profiles,
    pub(crate) apps: Arc<Apps>,
    pub(crate) sessions: Arc<Sessions>,
}

impl PendingLogins {
    pub async fn find(&self, ticket: &str) -> Result<Option<Pending>, InternalError> {
        let (reader, id) = (self.database.reader(), Secret::from(ticket).hash());
        let Some(row) = self.live_pending(reader, &id).await? else { return Ok(None) };
        let Some(app) = self.apps.enabled_app(&row.app_id).await? else { return Ok(None) };
        self.read(reader, row, app).await
    }

    /// Wraps a ticket in a JWT with these claims, for APIs whose contract expects one. The signing
    /// key is not published, so no resource server can mistake it for an access token.
    pub fn wrap_ticket(&self, ticket: &Secret, mut claims: Value) -> Result<String, InternalError> {
        claims["jti"] = ticket.expose().into();
        EncodingKey::from_secret(self.wrapping_key().as_bytes())
            .and_then(|key| jsonwebtoken::encode(&Header::default(), &claims, &key))
            .map_err(InternalError::during("cannot sign a ticket"))
    }

    /// Finds the open login of `api` that waits for a second factor, by its wrapped ticket.
    pub async fn find_by_jwt(&self, api: Api, jwt: &str) -> Result<Option<Pending>, InternalError> {
        let mut validation = Validation::new(Header::default().alg);
        // The row's own expiry decides, by the injected clock.
        validation.validate_exp = false;
        let key = DecodingKey::from_secret(self.wrapping_key().as_bytes());
        let Ok(token) =
            key.and_then(|key| jsonwebtoken::decode::<Value>(jwt.trim(), &key, &validation))
        else {
            return Ok(None);
        };
        let pending = self.find(token.claims["jti"].as_str().unwrap_or_default()).await?;
        Ok(pending.filter(|pending| {
            pending.api == api && pending.step == Step::SecondFactor && pending.is_open()
        }))
    }

    fn wrapping_key(&self) -> String {
        self.vault.keyed_hash(&["ticket"])
    }

    pub(crate) async fn lock_pending(
        &self,
        transaction: &Transaction,
        id: &str,
        app: &Arc<App>,
    ) -> Result<Option<(Pending, user::Model)>, InternalError> {
        let Some((row, account)) = self.lock_pending_row(transaction, id).await? else {
            return Ok(None);
        };
        Ok(self.read(transaction, row, app.clone()).await?.map(|pending| (pending, account)))
    }

    /// Reads a pending login after locking its account, so that steps, and the resets that cancel
    /// them, run one at a time.
    pub(crate) async fn lock_pending_row(
        &self,
        transaction: &Transaction,
        id: &str,
    ) -> Result<Option<(pending_login::Model, user::Model)>, InternalError> {
        let Some(row) = self.live_pending(transaction, id).await? else { return Ok(None) };
        let account = lock_account(transaction, &row.user_id).await?;
        Ok(self.live_pending(transaction, id).await?.zip(account))
    }

    /// Inserts a placeholder row with no ticket, for a login whose state is kept in a sealed token,
    /// and returns its id. Whatever cancels the account's pending logins deletes the row, and so
    /// cancels that login too.
    pub(super) async fn insert_placeholder(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        user_id: UserId,
        lifetime: Duration,
    ) -> Result<String, InternalError> {
        let id = Secret::generate(&self.random).hash();
        let row = pending_login::Model {
            id: id.clone(),
            app_id: login_context.app.id.clone(),
            user_id,
            session_id: None,
            browser_hash: None,
            language: login_context.language.tag().to_owned(),
            sealed_state: Vec::new(),
            sealed_receipt: None,
            expires_at: self.clock.now() + lifetime,
        };
        pending_login::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        Ok(id)
    }

    pub(crate) async fn hold_at(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        step: Step,
        user_id: &UserId,
        authentication: Authentication,
    ) -> Result<LoginResult, InternalError> {
        let (ticket, LoginContext { app, api, destination, language, cookies, .. }) =
            (Secret::generate(&self.random), login_context);
        let session = self.sessions.read_session(transaction, cookies.session.as_ref()).await?;

        let row = pending_login::Model {
            id: ticket.hash(),
            app_id: app.id.clone(),
            user_id: user_id.to_owned(),
            session_id: session
                .filter(|session| session.user_id == *user_id)
                .map(|session| session.id),
            browser_hash: cookies.browser.as_ref().map(Secret::hash),
            language: language.tag().to_owned(),
            sealed_state: self.vault.seal(
                &self.random,
                &ticket.hash(),
                &State {
                    step,
                    api: api.name.to_owned(),
                    destination: (*destination).clone(),
                    authentication,
                },
            )?,
            sealed_receipt: None,
            expires_at: self.clock.now() + lifetime(step, api),
        };
        pending_login::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        Ok(LoginResult::StepRequired { ticket, step })
    }

    /// Marks the step as done. `sealed_receipt` is empty if there is no form that could be sent
    /// again.
    pub(crate) async fn close_pending(
        &self,
        transaction: &Transaction,
        id: &str,
        sealed_receipt: Vec<u8>,
    ) -> Result<(), InternalError> {
        pending_login::Entity::update_many()
            .col_expr(pending_login::Column::SealedReceipt, sealed_receipt.into())
            .col_expr(
                pending_login::Column::ExpiresAt,
                (self.clock.now() + RECEIPT_LIFETIME).into(),
            )
            .filter(pending_login::Column::Id.eq(id))
            .exec(transaction)
            .await?;
        Ok(())
    }

    async fn read(
        &self,
        connection: &impl ConnectionTrait,
        row: pending_login::Model,
        app: Arc<App>,
    ) -> Result<Option<Pending>, InternalError> {
        let State { step, api, destination, authentication } =
            self.vault.reopen(&row.id, &row.sealed_state)?;
        let account = user::Entity::find_by_id(&row.user_id).one(connection).await?;
        Ok(account.map(|account| Pending {
            row,
            app,
            step,
            api: self.profiles.get(&api),
            is_mfa_changed: account.two_step
                != matches!(step, Step::SecondFactor | Step::SaveCodes),
            email: account.email,
            destination,
            authentication,
        }))
    }

    async fn live_pending(
        &self,
        connection: &impl ConnectionTrait,
        id: &str,
    ) -> Result<Option<pending_login::Model>, InternalError> {
        Ok(pending_login::Entity::find_by_id(id)
            .filter(pending_login::Column::ExpiresAt.gt(self.clock.now()))
            .one(connection)
            .await?)
    }
}

fn lifetime(step: Step, api: Api) -> Duration {
    if step == Step::SecondFactor { api.mfa_lifetime } else { Duration::from_mins(15) }
}
