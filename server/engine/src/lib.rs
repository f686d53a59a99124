//! Every sign-in rule, with storage, keys and mail. It knows nothing of HTTP servers or pages:
//! a door parses a request, calls [`Engine`], and words the outcome.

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
pub mod factors;
mod fault;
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

pub use audit::EventCounts;
pub use caller::Caller;
pub use catalog::Entries;
pub use fault::{Fault, Outcome};
pub use organizations::OrganizationSettings;
pub use storage::{DatabaseSettings, NEWER_DATABASE};

use ambient::{Ambient, Timestamp};
use apps::AppReader;
use catalog::CatalogCache;
use directory::Directory;
use limits::Rates;
use mail::{MailSettings, Post};
use passwords::{Hasher, PasswordSettings};
use providers::Fetcher;
use risk::RiskSettings;
use secrets::Secret;
use sessions::SessionSettings;
use storage::{Database, SharedReads};
use tokens::Holding;
use turnstile::{Turnstile, TurnstileSettings};
use vault::Vault;

pub struct Settings {
    /// The public origin, with no trailing slash.
    pub issuer: String,
    pub database: DatabaseSettings,
    pub secret_key: Secret,
    pub previous_secret_key: Option<Secret>,
    pub admin_token: Option<Secret>,
    /// The operators' addresses, in canonical form.
    pub operators: Vec<String>,
    /// Nothing if rates are not limited.
    pub rates: Option<Rates>,
    pub mail: MailSettings,
    pub sessions: SessionSettings,
    pub passwords: PasswordSettings,
    pub risk: RiskSettings,
    /// The private networks that a URL of a tenant's provider may reach.
    pub tenant_networks: Vec<ipnet::IpNet>,
    pub turnstile: Option<TurnstileSettings>,
    pub read_app: AppReader,
    pub audit_retention: Duration,
}

/// It works in one directory. Its clones, and those for other directories, share all else.
#[derive(Clone)]
pub struct Engine {
    directory: Directory,
    ambient: Ambient,
    database: Database,
    holdings: SharedReads<Holding>,
    spent_tokens: SharedReads<()>,
    vault: Vault,
    admin_token_hash: Option<String>,
    operators: Arc<[String]>,
    rates: Option<Arc<Rates>>,
    catalog: Arc<CatalogCache>,
    post: Arc<Post>,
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
    /// Opens and migrates the database. A wrong secret key fails here, before anything is sealed with it.
    pub async fn open(settings: Settings, ambient: Ambient) -> Result<Self, Fault> {
        let database = Database::open(&settings.database).await?;
        let previous_key = settings.previous_secret_key.as_ref();
        let vault = Vault::unlock(&database, &settings.secret_key, previous_key, &ambient).await?;
        let engine = Self {
            webauthn: factors::relying_party(&settings.issuer).map(Arc::new),
            risk: settings.risk.into(),
            fetcher: Fetcher::new(settings.tenant_networks, ambient.clock.clone()).into(),
            directory: Directory::shared(settings.issuer),
            ambient,
            holdings: SharedReads::start(database.reader(), Holding::by_id),
            spent_tokens: SharedReads::start(database.reader(), tokens::spent_among),
            database,
            vault,
            admin_token_hash: settings.admin_token.as_ref().map(Secret::hash),
            operators: settings.operators.into(),
            rates: settings.rates.map(Arc::new),
            catalog: Arc::default(),
            post: Post::new(settings.mail).into(),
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
    pub async fn check_ready(&self) -> Result<(), Fault> {
        catalog::stored_revision(self.database.reader()).await.map(drop)
    }

    /// Closes the connections, which lets SQLite fold its log into the main file.
    pub async fn close(&self) -> Result<(), Fault> {
        self.database.close().await
    }
}

/// Those that this process may use.
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, std::num::NonZero::get)
}
