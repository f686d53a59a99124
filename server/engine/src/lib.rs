//! The sign-in rules, with storage, keys and mail. This crate knows nothing of HTTP servers or
//! pages: each API parses a request, calls the engine and formats the result.

pub mod account;
pub mod admin;
pub mod ambient;
pub mod apps;
mod attempts;
mod audit;
mod caller;
mod catalog;
mod chores;
mod consents;
pub mod device;
mod directory;
pub mod enrollment;
mod error;
pub mod factors;
pub mod keys;
pub mod limits;
pub mod login;
pub mod mail;
mod members;
mod organizations;
pub mod passwords;
pub mod providers;
mod purge;
pub mod risk;
pub mod secrets;
pub mod sessions;
mod storage;
pub mod tokens;
pub mod turnstile;
pub mod users;
mod vault;

use std::{sync::Arc, time::Duration};

use ambient::{Ambient, Timestamp};
use apps::AppReader;
pub use audit::EventCounts;
pub use caller::Caller;
use catalog::CatalogCache;
pub use catalog::Entries;
use directory::Directory;
pub use error::{InternalError, Outcome};
use limits::Rates;
use mail::{MailSettings, MailTransport};
pub use organizations::OrganizationSettings;
use passwords::{Hasher, PasswordSettings};
use providers::Fetcher;
use risk::RiskSettings;
use secrets::Secret;
use sessions::SessionSettings;
use storage::{Database, SharedReads};
pub use storage::{DatabaseSettings, NEWER_DATABASE};
use tokens::GrantWithUser;
use turnstile::{Turnstile, TurnstileSettings};
use vault::Vault;

pub struct Settings {
    /// The public origin, with no trailing slash.
    pub issuer: String,
    pub database: DatabaseSettings,
    pub secret_key: Secret,
    pub previous_secret_key: Option<Secret>,
    pub admin_token: Option<Secret>,
    /// The operators' email addresses, in canonical form.
    pub operators: Vec<String>,
    /// `None` if rate limiting is turned off.
    pub rates: Option<Rates>,
    pub mail: MailSettings,
    pub sessions: SessionSettings,
    pub passwords: PasswordSettings,
    pub risk: RiskSettings,
    /// The private networks that the server may connect to for a provider that a tenant configured.
    pub tenant_networks: Vec<ipnet::IpNet>,
    pub turnstile: Option<TurnstileSettings>,
    pub read_app: AppReader,
    pub audit_retention: Duration,
}

/// The entry point to the sign-in rules, bound to one directory. Clones, and engines for other
/// directories, share all other state.
#[derive(Clone)]
pub struct Engine {
    directory: Directory,
    ambient: Ambient,
    database: Database,
    grant_reads: SharedReads<GrantWithUser>,
    spent_tokens: SharedReads<()>,
    vault: Vault,
    admin_token_hash: Option<String>,
    operators: Arc<[String]>,
    rates: Option<Arc<Rates>>,
    catalog: Arc<CatalogCache>,
    post: Arc<MailTransport>,
    passwords: Arc<PasswordSettings>,
    hasher: Arc<Hasher>,
    webauthn: Option<Arc<webauthn_rs::Webauthn>>,
    risk: Arc<RiskSettings>,
    fetcher: Arc<Fetcher>,
    sessions: SessionSettings,
    turnstile: Option<Arc<Turnstile>>,
    read_app: AppReader,
    events: EventCounts,
    audit_retention: Duration,
}

impl Engine {
    /// Opens and migrates the database. A wrong secret key fails here, before anything is encrypted
    /// with it.
    pub async fn open(settings: Settings, ambient: Ambient) -> Result<Self, InternalError> {
        let database = Database::open(&settings.database).await?;
        let previous_key = settings.previous_secret_key.as_ref();
        let vault = Vault::unlock(&database, &settings.secret_key, previous_key, &ambient).await?;
        let engine = Self {
            webauthn: factors::relying_party(&settings.issuer).map(Arc::new),
            risk: settings.risk.into(),
            fetcher: Fetcher::new(settings.tenant_networks, ambient.clock.clone()).into(),
            directory: Directory::shared(settings.issuer),
            ambient,
            grant_reads: SharedReads::start(database.reader(), GrantWithUser::by_id),
            spent_tokens: SharedReads::start(database.reader(), tokens::spent_among),
            database,
            vault,
            admin_token_hash: settings.admin_token.as_ref().map(Secret::hash),
            operators: settings.operators.into(),
            rates: settings.rates.map(Arc::new),
            catalog: Arc::default(),
            post: MailTransport::new(settings.mail).into(),
            sessions: settings.sessions,
            hasher: Hasher::new().into(),
            passwords: settings.passwords.into(),
            turnstile: settings.turnstile.map(Turnstile::new).transpose()?.map(Arc::new),
            audit_retention: settings.audit_retention,
            read_app: settings.read_app,
            events: EventCounts::default(),
        };
        engine.catalog().await?;
        Ok(engine)
    }

    pub fn ambient(&self) -> &Ambient {
        &self.ambient
    }

    pub fn now(&self) -> Timestamp {
        self.ambient.clock.now()
    }

    /// Succeeds if the database answers a query.
    pub async fn check_ready(&self) -> Result<(), InternalError> {
        catalog::stored_revision(self.database.reader()).await.map(drop)
    }

    /// Closes the database connections, which lets SQLite checkpoint its write-ahead log.
    pub async fn close(&self) -> Result<(), InternalError> {
        self.database.close().await
    }
}

/// Returns the number of CPU cores available to this process.
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, std::num::NonZero::get)
}
