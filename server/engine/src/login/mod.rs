//! One sign-in in progress: an address is given, a code or a link is mailed, its secret
//! comes back, and the gate decides.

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

use postern_locales::Language;
use postern_models::Method;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};
use serde::{Deserialize, Serialize};

pub use by_address::DeadSecret;
pub use enter_code::CodeRefusal;
pub(crate) use enter_code::Redeemed;
pub use enter_password::PasswordStep;
pub(crate) use finish::Receipt;
pub use finish::{Finish, Journey, PASSKEY_OFFER_PATH};
pub use gate::{GateRefusal, Step};
pub(crate) use invited::PARKED_FOR;
pub(crate) use magic_link::LIFETIME as LINK_LIFETIME;
pub use magic_link::{LINK_PATH, Link, LinkUse};
pub use pending::Pending;
pub(crate) use pending::abandon_pending;
pub(crate) use send_code::{DOUBLE_CLICK, MOST_ACTIVE_CODES};
pub use send_code::{NewLogin, SendRefusal};
pub use take_step::{StepInput, StepTaken};

use crate::{
    Caller, Engine, Fault,
    account::{ACCOUNT_PATH, AddressChange},
    ambient::Timestamp,
    apps::{App, Door},
    providers::Claim,
    secrets::Secret,
    storage::{entities::login, text::named},
    tokens::{AuthorizationRequest, Delivery},
    users::Address,
    vault::Vault,
};

/// What a login leads to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Destination {
    /// Straight back to the app with an authorization code, and no browser session.
    App(Box<AuthorizationRequest>),
    /// The tokens themselves, and no browser session.
    Tokens(Box<Delivery>),
    /// The address of this sign-up counts as proved, and with it the password.
    Confirmation { user_id: String },
    /// A new password, which comes with the code.
    Reset,
    /// A browser session, and then this path on the server.
    Session { return_url: String },
    /// The address becomes that of the account which is signed in.
    NewAddress(AddressChange),
    /// The address becomes that of a provider's user, who then goes on.
    Claim(Box<Claim>),
    /// Back to the gate, for the sign-in that waits for this code.
    Step { pending_id: String },
}

impl Destination {
    /// Where a sign-in that is started afresh for this destination should lead.
    pub fn return_url(&self) -> &str {
        match self {
            Self::Session { return_url } => return_url,
            Self::NewAddress(change) => &change.return_url,
            Self::Claim(claim) => claim.onward.return_url(),
            Self::Tokens(_) => ACCOUNT_PATH,
            Self::App(_) | Self::Step { .. } | Self::Confirmation { .. } | Self::Reset => "/",
        }
    }

    pub fn door(&self) -> Door {
        match self {
            Self::App(request) => request.access.door,
            Self::Tokens(delivery) => delivery.access.door,
            // The other doors mail links for these.
            Self::Confirmation { .. } | Self::Reset => Door::Butterbase,
            _ => Door::Oidc,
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

    /// Each purpose has a cap of its own.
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
    /// The browser has said that it can make a passkey.
    pub makes_passkeys: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    AwaitingCode,
    OutOfTries,
    Finished,
    Expired,
}

/// A login as it stood when it was read.
pub struct Login {
    row: login::Model,
    pub destination: Destination,
    pub address: Address,
    /// Of the latest mail.
    pub method: Method,
    pub stage: Stage,
}

impl Login {
    fn read(row: login::Model, vault: &Vault, now: Timestamp) -> Result<Self, Fault> {
        let stage = match row {
            login::Model { expires_at, .. } if expires_at <= now => Stage::Expired,
            login::Model { sealed_receipt: Some(_), .. } => Stage::Finished,
            login::Model { tries_left: ..=0, .. } => Stage::OutOfTries,
            _ => Stage::AwaitingCode,
        };
        let address = row.email_entered.parse();
        Ok(Self {
            destination: vault.reopen(&row.id, &row.sealed_destination)?,
            address: address
                .map_err(|invalid| Fault::Internal(format!("a login's address {invalid}")))?,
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

    /// An API asked for it, so no browser waits for it.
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

    fn journey<'a>(
        &'a self,
        app: &'a App,
        cookies: &'a Cookies,
        caller: &'a Caller,
    ) -> Journey<'a> {
        Journey {
            app,
            door: self.destination.door(),
            destination: &self.destination,
            language: self.language(),
            cookies,
            caller,
        }
    }
}

impl Engine {
    /// Finds a login until it is purged, so also for a short time after it has expired.
    pub async fn login(&self, id: &str) -> Result<Option<Login>, Fault> {
        match uuid::Uuid::try_parse(id) {
            Ok(_) => self.read_login(self.database.reader(), id).await,
            Err(_) => Ok(None),
        }
    }

    /// The login that an API caller means by an address and a PKCE challenge. Any spelling of the
    /// inbox finds it, but its code still proves only the address that it was mailed to.
    pub async fn login_by_challenge(
        &self,
        door: Door,
        app_id: &str,
        address: &Address,
        code_challenge: &str,
    ) -> Result<Option<Login>, Fault> {
        // The id is looked up first for its spelling; a removed app still has its logins.
        let app = self.app(door, app_id).await?;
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
    ) -> Result<Option<Login>, Fault> {
        let own =
            login::Entity::find_by_id(id).filter(login::Column::DirectoryId.eq(&self.directory.id));
        let row = own.one(connection).await?;
        row.map(|row| Login::read(row, &self.vault, self.now())).transpose()
    }

    /// Those that have sent mail, newest first. The cap on codes keeps this list short.
    async fn unfinished_logins(
        &self,
        connection: &impl ConnectionTrait,
        app_id: &str,
        address: &Address,
    ) -> Result<Vec<Login>, Fault> {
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
