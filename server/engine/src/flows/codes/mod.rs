//! Logins that wait for a mailed code or link: starting one, sending its secret and checking it.

mod by_email;
mod redeem;
mod send;

use std::{fmt::Debug, sync::Arc};

pub use by_email::InvalidSecret;
use postern_locales::Language;
use postern_models::Method;
pub use redeem::CodeRefusal;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};
pub(crate) use send::{CONFIRMATION_LIFETIME, DOUBLE_CLICK, MAX_ACTIVE_CODES};
pub use send::{LINK_PATH, NewLogin, SendRefusal};

use super::{
    completion::LoginCompletion,
    destination::{Cookies, Destination, LoginContext},
};
use crate::{
    base::{
        caller::Caller,
        clock::{Clock, Timestamp},
        directory::Directory,
        email::Email,
        error::InternalError,
        events::Events,
        ids::AppId,
        random::Random,
        secrets::Secret,
        storage::{Database, entities::login, named},
        vault::Vault,
    },
    policy::{access::AccessPolicy, risk::Risk},
    records::{
        apps::{Api, App, Profiles},
        catalog::{Apps, Providers},
        mailer::Mailer,
        password_settings::PasswordSettings,
        users::Users,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    AwaitingCode,
    OutOfTries,
    Finished,
    Expired,
}

/// A snapshot of a login, as read from the database.
pub struct Login {
    pub(crate) row: login::Model,
    pub destination: Destination,
    pub address: Email,
    /// The method of the latest mail: code or link.
    pub method: Method,
    pub stage: Stage,
}

impl Login {
    fn read(row: login::Model, vault: &Vault, now: Timestamp) -> Result<Self, InternalError> {
        let stage = match row {
            login::Model { expires_at, .. } if expires_at <= now => Stage::Expired,
            login::Model { sealed_receipt: Some(_), .. } => Stage::Finished,
            login::Model { tries_left: ..=0, .. } => Stage::OutOfTries,
            _ => Stage::AwaitingCode,
        };
        let address = row.email_entered.parse();
        Ok(Self {
            destination: vault.reopen(&row.id, &row.sealed_destination)?,
            address: address.map_err(|invalid| {
                InternalError::Unexpected(format!("a login's address {invalid}"))
            })?,
            method: named(&row.method)?,
            stage,
            row,
        })
    }

    pub fn id(&self) -> &str {
        &self.row.id
    }

    /// Whether its code would confirm a password.
    pub fn has_password(&self) -> bool {
        self.row.password_hash.is_some()
    }

    pub fn tries_left(&self) -> i32 {
        self.row.tries_left
    }

    pub fn codes_sent(&self) -> i32 {
        self.row.codes_sent
    }

    pub fn last_sent_at(&self) -> Timestamp {
        self.row.sent_at
    }

    /// Whether the login was started through an API, and so is bound to no browser.
    pub fn is_unattended(&self) -> bool {
        self.row.browser_hash.is_none()
    }

    pub fn was_started_in(&self, browser: Option<&Secret>) -> bool {
        browser.is_some_and(|browser| self.row.browser_hash == Some(browser.hash()))
    }

    pub fn is_for(&self, app_id: &AppId, destination: &Destination) -> bool {
        self.row.app_id == *app_id && self.destination == *destination
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.row.language).unwrap_or_default()
    }

    pub(crate) fn login_context<'a>(
        &'a self,
        app: &'a App,
        profiles: Profiles,
        cookies: &'a Cookies,
        caller: &'a Caller,
    ) -> LoginContext<'a> {
        LoginContext {
            app,
            api: profiles.get(self.destination.api()),
            destination: &self.destination,
            language: self.language(),
            cookies,
            caller,
        }
    }
}

/// Mails codes and links, and checks them.
pub struct EmailCodes {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) profiles: Profiles,
    pub(crate) password_settings: Arc<PasswordSettings>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) risk: Arc<Risk>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) login_completion: Arc<LoginCompletion>,
}

impl EmailCodes {
    /// Finds a login until it is purged, so also for a short time after it has expired.
    pub async fn find_login(&self, id: &str) -> Result<Option<Login>, InternalError> {
        match uuid::Uuid::try_parse(id) {
            Ok(_) => self.read_login(self.database.reader(), id).await,
            Err(_) => Ok(None),
        }
    }

    /// Finds the login that an API caller identifies by email address and PKCE challenge. Any
    /// address that folds to the same inbox finds it, but its code verifies only the address it was
    /// mailed to.
    pub async fn login_by_challenge(
        &self,
        api: Api,
        client_id: &str,
        address: &Email,
        code_challenge: &str,
    ) -> Result<Option<Login>, InternalError> {
        // Look up the app to get the stored form of its id. A removed app's logins must still be
        // found.
        let app = self.apps.find(api, client_id).await?;
        let app_id = &app.map_or_else(|| AppId::new(client_id), |app| app.id.clone());
        let logins = self.unfinished_logins(self.database.reader(), app_id, address).await?;
        let candidates = logins
            .into_iter()
            .filter(|login| login.destination.code_challenge() == Some(code_challenge));
        Ok(candidates.min_by_key(|login| login.address.canonical() != address.canonical()))
    }

    async fn read_login(
        &self,
        connection: &impl ConnectionTrait,
        id: &str,
    ) -> Result<Option<Login>, InternalError> {
        let own =
            login::Entity::find_by_id(id).filter(login::Column::DirectoryId.eq(&self.directory.id));
        let row = own.one(connection).await?;
        row.map(|row| Login::read(row, &self.vault, self.clock.now())).transpose()
    }

    /// Returns the unfinished logins that have sent mail, newest first. The limit on active codes
    /// keeps this list short.
    async fn unfinished_logins(
        &self,
        connection: &impl ConnectionTrait,
        app_id: &AppId,
        address: &Email,
    ) -> Result<Vec<Login>, InternalError> {
        let now = self.clock.now();
        let rows = login::Entity::find()
            .filter(login::Column::AppId.eq(app_id))
            .filter(login::Column::EmailFolded.eq(address.folded()))
            .filter(unfinished(now))
            .filter(login::Column::CodesSent.gt(0))
            .order_by_desc(login::Column::SentAt)
            .all(connection)
            .await?;
        rows.into_iter().map(|row| Login::read(row, &self.vault, now)).collect()
    }

    pub(crate) fn code_hash(&self, login_id: &str, code: &str) -> String {
        self.vault.keyed_hash(&["mailed code", login_id, code])
    }
}

pub(crate) fn unfinished(now: Timestamp) -> sea_orm::Condition {
    sea_orm::Condition::all()
        .add(login::Column::ExpiresAt.gt(now))
        .add(login::Column::SealedReceipt.is_null())
}

/// The condition under which a login may take a guess or be sent another code.
fn awaiting_code(id: &str, now: Timestamp) -> sea_orm::Condition {
    unfinished(now).add(login::Column::Id.eq(id)).add(login::Column::TriesLeft.gt(0))
}
