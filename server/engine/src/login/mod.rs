//! A login in progress: the user gives an email address, gets a code or link by mail and sends it
//! back, and the access policy decides.

mod by_address;
mod enter_code;
mod enter_password;
mod finish;
pub(crate) mod gate;
mod invited;
mod magic_link;
mod pending;
mod send_code;
mod take_step;

pub use by_address::InvalidSecret;
pub use enter_code::CodeRefusal;
pub(crate) use enter_code::Redeemed;
pub use enter_password::PasswordStep;
pub(crate) use finish::Receipt;
pub use finish::{LoginContext, LoginResult, PASSKEY_OFFER_PATH};
pub use gate::{AccessDenial, Step};
pub(crate) use invited::PARKED_FOR;
pub(crate) use magic_link::LIFETIME as LINK_LIFETIME;
pub use magic_link::{LINK_PATH, Link, LinkUse};
pub use pending::Pending;
pub(crate) use pending::abandon_pending;
use postern_locales::Language;
use postern_models::Method;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};
pub(crate) use send_code::{DOUBLE_CLICK, MAX_ACTIVE_CODES};
pub use send_code::{NewLogin, SendRefusal};
use serde::{Deserialize, Serialize};
pub use take_step::{StepInput, StepTaken};

use crate::{
    Caller, Engine, InternalError,
    account::{ACCOUNT_PATH, AddressChange},
    ambient::Timestamp,
    apps::{Api, App},
    providers::Claim,
    secrets::Secret,
    storage::{entities::login, text::named},
    tokens::{AuthorizationRequest, Delivery},
    users::Email,
    vault::Vault,
};

/// What a login leads to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Destination {
    /// Straight back to the app with an authorization code, and no browser session.
    App(Box<AuthorizationRequest>),
    /// The tokens themselves, and no browser session.
    Tokens(Box<Delivery>),
    /// Verifies this sign-up's email address, and so confirms its password.
    Confirmation { user_id: String },
    /// Sets a new password, which is submitted with the code.
    Reset,
    /// Creates a browser session, then redirects to this path on the server.
    Session { return_url: String },
    /// Changes the signed-in account's email address to the verified one.
    NewAddress(AddressChange),
    /// Links an upstream identity to the verified email address, then continues its login.
    Claim(Box<Claim>),
    /// Resumes the pending login that waits for this code.
    Step { pending_id: String },
}

impl Destination {
    /// Returns the URL that a restarted login for this destination should end at.
    pub fn return_url(&self) -> &str {
        match self {
            Self::Session { return_url } => return_url,
            Self::NewAddress(change) => &change.return_url,
            Self::Claim(claim) => claim.onward.return_url(),
            Self::Tokens(_) => ACCOUNT_PATH,
            Self::App(_) | Self::Step { .. } | Self::Confirmation { .. } | Self::Reset => "/",
        }
    }

    pub fn api(&self) -> Api {
        match self {
            Self::App(request) => request.access.api,
            Self::Tokens(delivery) => delivery.access.api,
            // The other APIs mail links for these, not codes.
            Self::Confirmation { .. } | Self::Reset => Api::Butterbase,
            _ => Api::Oidc,
        }
    }

    pub fn delivery(&self) -> Option<&Delivery> {
        match self {
            Self::Tokens(delivery) => Some(delivery),
            _ => None,
        }
    }

    fn code_challenge(&self) -> Option<&str> {
        match self {
            Self::App(request) => request.binding.code_challenge.as_deref(),
            _ => None,
        }
    }

    /// Returns the purpose that the code is mailed for. Each purpose has its own limit on active
    /// codes.
    pub(crate) fn purpose(&self) -> &'static str {
        match self {
            Self::App(_) | Self::Session { .. } | Self::Tokens(_) => "sign_in",
            Self::Confirmation { .. } => "confirmation",
            Self::Reset => "reset",
            Self::NewAddress(_) => "address_change",
            Self::Step { .. } => "step_up",
            Self::Claim(_) => "provider_link",
        }
    }
}

/// The cookies that came with a hosted form. An API caller has none.
#[derive(Default)]
pub struct Cookies {
    pub browser: Option<Secret>,
    pub session: Option<Secret>,
    /// The browser has reported that it can create a passkey.
    pub makes_passkeys: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    AwaitingCode,
    OutOfTries,
    Finished,
    Expired,
}

/// A snapshot of a login, as read from the database.
pub struct Login {
    row: login::Model,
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
                InternalError::Internal(format!("a login's address {invalid}"))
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

    pub fn is_for(&self, app_id: &str, destination: &Destination) -> bool {
        self.row.app_id == app_id && self.destination == *destination
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.row.language).unwrap_or_default()
    }

    fn login_context<'a>(
        &'a self,
        app: &'a App,
        cookies: &'a Cookies,
        caller: &'a Caller,
    ) -> LoginContext<'a> {
        LoginContext {
            app,
            api: self.destination.api(),
            destination: &self.destination,
            language: self.language(),
            cookies,
            caller,
        }
    }
}

impl Engine {
    /// Finds a login until it is purged, so also for a short time after it has expired.
    pub async fn login(&self, id: &str) -> Result<Option<Login>, InternalError> {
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
        app_id: &str,
        address: &Email,
        code_challenge: &str,
    ) -> Result<Option<Login>, InternalError> {
        // Look up the app to get the stored form of its id. A removed app's logins must still be
        // found.
        let app = self.app(api, app_id).await?;
        let app_id = app.as_ref().map_or(app_id, |app| &app.id);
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
        row.map(|row| Login::read(row, &self.vault, self.now())).transpose()
    }

    /// Returns the unfinished logins that have sent mail, newest first. The limit on active codes
    /// keeps this list short.
    async fn unfinished_logins(
        &self,
        connection: &impl ConnectionTrait,
        app_id: &str,
        address: &Email,
    ) -> Result<Vec<Login>, InternalError> {
        let now = self.now();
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

    fn code_hash(&self, login_id: &str, code: &str) -> String {
        self.vault.keyed_hash(&["mailed code", login_id, code])
    }
}

fn unfinished(now: Timestamp) -> sea_orm::Condition {
    sea_orm::Condition::all()
        .add(login::Column::ExpiresAt.gt(now))
        .add(login::Column::SealedReceipt.is_null())
}

/// The condition under which a login may take a guess or be sent another code.
fn awaiting_code(id: &str, now: Timestamp) -> sea_orm::Condition {
    unfinished(now).add(login::Column::Id.eq(id)).add(login::Column::TriesLeft.gt(0))
}
