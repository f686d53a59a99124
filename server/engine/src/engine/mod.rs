//! Opens the engine. It only builds the services and hands them out.

mod services;

use std::{sync::Arc, time::Duration};

pub use services::Engine;
use tokio_util::sync::CancellationToken;

use crate::{
    admin::{access::Manager, directory::ManagedDirectory, error::AdminError},
    base::{
        clock::Clock,
        directory::Directory,
        error::InternalError,
        events::EventCounts,
        fetch::Fetcher,
        jobs::JobSignal,
        limits::Rates,
        mail::MailTransport,
        random::Random,
        secrets::Secret,
        spent_tokens::spent_among,
        storage::{Database, SharedReads},
        turnstile::Turnstile,
        vault::Vault,
    },
    flows::{mfa::relying_party, passwords::Hasher},
    policy::risk::RiskSettings,
    records::{
        apps::{App, AppReader, Profiles},
        catalog::CatalogCache,
        grants::GrantWithUser,
        password_settings::PasswordSettings,
        sessions::SessionSettings,
    },
    settings::Settings,
};

/// What the services of all directories share.
struct Shared {
    clock: Arc<dyn Clock>,
    random: Random,
    database: Database,
    vault: Vault,
    profiles: Profiles,
    grant_reads: SharedReads<GrantWithUser>,
    spent_reads: SharedReads<()>,
    job_signal: JobSignal,
    event_counts: EventCounts,
    catalog_cache: Arc<CatalogCache>,
    mail_transport: Arc<MailTransport>,
    fetcher: Arc<Fetcher>,
    hasher: Arc<Hasher>,
    webauthn: Option<Arc<webauthn_rs::Webauthn>>,
    turnstile: Option<Arc<Turnstile>>,
    admin_token_hash: Option<String>,
    rates: Option<Arc<Rates>>,
    password_settings: Arc<PasswordSettings>,
    risk_settings: Arc<RiskSettings>,
    session_settings: SessionSettings,
    read_app: AppReader,
    audit_retention: Duration,
}

impl Engine {
    /// Opens and migrates the database, and returns the engine of the default directory. A wrong
    /// secret key fails here, before anything is encrypted with it.
    pub async fn open(
        settings: Settings,
        clock: Arc<dyn Clock>,
        random: Random,
    ) -> Result<Self, InternalError> {
        let database = Database::open(&settings.database).await?;
        let previous_key = settings.previous_secret_key.as_ref();
        let shared = Shared {
            vault: Vault::unlock(&database, &settings.secret_key, previous_key, &random).await?,
            profiles: settings.profiles,
            grant_reads: SharedReads::start(database.reader(), GrantWithUser::by_id),
            spent_reads: SharedReads::start(database.reader(), spent_among),
            job_signal: JobSignal::new(()),
            event_counts: EventCounts::default(),
            catalog_cache: Arc::default(),
            mail_transport: MailTransport::new(settings.mail).into(),
            fetcher: Fetcher::new(settings.tenant_networks, clock.clone()).into(),
            hasher: Hasher::new().into(),
            webauthn: relying_party(&settings.issuer).map(Arc::new),
            turnstile: settings.turnstile.map(Turnstile::new).transpose()?.map(Arc::new),
            admin_token_hash: settings.admin_token.as_ref().map(Secret::hash),
            rates: settings.rates.map(Arc::new),
            password_settings: settings.passwords.into(),
            risk_settings: settings.risk.into(),
            session_settings: settings.sessions,
            read_app: settings.read_app,
            audit_retention: settings.audit_retention,
            clock,
            random,
            database,
        };
        let directory = Directory::new(&settings.issuer, None, settings.operators.into());
        let engine = Self::build(shared.into(), directory.into());
        engine.catalog.current().await?;
        Ok(engine)
    }

    /// Returns the engine of the directory that the app's users are in.
    pub fn directory_of(&self, app: &App) -> Self {
        Self::build(self.shared.clone(), self.directory.owned_by(app.directory.as_deref()).into())
    }

    /// Hands out the administration of this app's directory, or else of the default one.
    pub async fn manage_directory<'a>(
        &self,
        manager: &'a Manager,
        app_id: Option<&str>,
    ) -> Result<ManagedDirectory<'a>, AdminError> {
        let app = self.admin_access.authorize_directory(manager, app_id).await?;
        let admin = match &app {
            Some(app) => self.directory_of(app).directory_admin,
            None => self.directory_admin.clone(),
        };
        Ok(ManagedDirectory::new(manager, admin, app))
    }

    /// Runs queued jobs and purges expired rows until `stop` is cancelled.
    pub async fn run_background_tasks(&self, stop: &CancellationToken) {
        let purging = stop.run_until_cancelled(self.purge.keep_purging());
        tokio::join!(self.mail_delivery.keep_delivering(stop), purging);
    }

    /// Closes the connections, which lets SQLite fold its log into the main file.
    pub async fn close(&self) -> Result<(), InternalError> {
        self.shared.database.close().await
    }
}
