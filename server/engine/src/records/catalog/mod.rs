//! The catalog: an in-memory cache of apps, providers, organization options and signing keys. Each
//! node checks the database for changes at most once a second.

mod app_store;
mod apps;
mod install;
mod key_rotation;
mod providers;
mod signing_keys;

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

pub(crate) use app_store::{AppStore, provider_names};
pub use apps::Apps;
pub use install::{Entries, Installer};
pub(crate) use key_rotation::KeyRotator;
pub use key_rotation::Urgency;
pub use providers::Providers;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr};
pub use signing_keys::SigningKeys;
use tokio::time::timeout;

use super::{
    apps::{App, AppSet},
    keys::{KeyRings, KeyStore},
    organizations::{OrganizationStore, Tenants},
    providers::{ProviderSet, ProviderStore},
};
use crate::base::{
    clock::Clock,
    directory::DEFAULT_DIRECTORY,
    error::InternalError,
    storage::{Database, Transaction, entities::directory, lock},
    vault::Vault,
};

const TRUSTED_FOR: Duration = Duration::from_secs(1);
/// How long to wait for the database before using the cached catalog. Clients that fetch the public
/// keys time out after a few seconds.
const DATABASE_TIMEOUT: Duration = Duration::from_secs(1);
const OUTAGE_RETRY_DELAY: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct CatalogSnapshot {
    revision: Option<i64>,
    pub(crate) apps: AppSet,
    pub(crate) providers: ProviderSet,
    pub(crate) tenants: Tenants,
    pub(crate) keys: KeyRings,
}

#[derive(Clone, Default)]
struct Checked {
    catalog: Arc<CatalogSnapshot>,
    trusted_until: Duration,
    /// Until this uptime, the database is assumed to be down, and callers that accept a stale
    /// catalog do not query it.
    unavailable_until: Duration,
}

#[derive(Default)]
pub(crate) struct CatalogCache(Mutex<Checked>);

impl CatalogCache {
    fn checked(&self) -> MutexGuard<'_, Checked> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Keeps the snapshot current, and commits changes to what it holds.
pub struct Catalog {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) catalog_cache: Arc<CatalogCache>,
    pub(crate) organization_store: Arc<OrganizationStore>,
    pub(crate) provider_store: Arc<ProviderStore>,
    pub(crate) key_store: Arc<KeyStore>,
}

impl Catalog {
    /// Succeeds if the database answers a query.
    pub async fn check_ready(&self) -> Result<(), InternalError> {
        stored_revision(self.database.reader()).await.map(drop)
    }
    pub(crate) async fn current(&self) -> Result<Arc<CatalogSnapshot>, InternalError> {
        let uptime = self.clock.uptime();
        let Checked { catalog, trusted_until, .. } = self.catalog_cache.checked().clone();
        if uptime < trusted_until {
            return Ok(catalog);
        }
        // Boxed because nearly every request's future contains this one, and would otherwise grow
        // by the size of a reload.
        Box::pin(self.renew_catalog(catalog, uptime)).await
    }

    async fn renew_catalog(
        &self,
        mut catalog: Arc<CatalogSnapshot>,
        uptime: Duration,
    ) -> Result<Arc<CatalogSnapshot>, InternalError> {
        let reader = self.database.reader();
        let revision = Some(stored_revision(reader).await?);
        if revision != catalog.revision {
            self.vault.reload(reader).await?;
            let keys = self.key_store.load_keys(reader, &catalog.keys).await?;
            let tenants = self.organization_store.load_tenants(reader).await?;
            let providers = self.provider_store.load_providers(reader, &tenants).await?;
            let apps = AppSet::load(reader).await?.with(&tenants, &providers);
            catalog = Arc::new(CatalogSnapshot { revision, apps, providers, tenants, keys });
        }
        *self.catalog_cache.checked() = Checked {
            catalog: catalog.clone(),
            trusted_until: uptime + TRUSTED_FOR,
            unavailable_until: Duration::ZERO,
        };
        Ok(catalog)
    }

    /// Returns the current catalog, or the cached one if the database is unavailable. For responses
    /// that must keep working during an outage.
    pub(crate) async fn current_or_last_known(&self) -> Arc<CatalogSnapshot> {
        let (clock, unavailable_until) =
            (&self.clock, self.catalog_cache.checked().unavailable_until);
        if unavailable_until <= clock.uptime()
            && !matches!(timeout(DATABASE_TIMEOUT, self.current()).await, Ok(Ok(_)))
        {
            self.catalog_cache.checked().unavailable_until = clock.uptime() + OUTAGE_RETRY_DELAY;
        }
        self.cached()
    }

    /// Returns the cached catalog without querying the database. Use this inside a transaction,
    /// which must not wait for a second connection. The request has already refreshed the cache
    /// when it looked up its app.
    pub(crate) fn cached(&self) -> Arc<CatalogSnapshot> {
        self.catalog_cache.checked().catalog.clone()
    }

    /// Whether a server has ever started on this database.
    pub fn is_installed(&self) -> bool {
        self.cached().apps.find(App::ACCOUNT_ID).is_some()
    }

    pub(crate) async fn begin_change(&self) -> Result<Transaction, InternalError> {
        let transaction = self.database.write().await?;
        lock(&transaction, "catalog").await?;
        Ok(transaction)
    }

    pub(crate) async fn commit_and_reload(
        &self,
        transaction: Transaction,
    ) -> Result<(), InternalError> {
        directory::Entity::update_many()
            .col_expr(directory::Column::Revision, Expr::col(directory::Column::Revision).add(1))
            .filter(directory::Column::Id.eq(DEFAULT_DIRECTORY))
            .exec(&transaction)
            .await?;
        transaction.commit().await?;
        self.catalog_cache.checked().trusted_until = Duration::ZERO;
        self.current().await.map(drop)
    }
}

pub(crate) async fn stored_revision(
    connection: &impl ConnectionTrait,
) -> Result<i64, InternalError> {
    let directory = directory::Entity::find_by_id(DEFAULT_DIRECTORY).one(connection).await?;
    directory
        .map(|row| row.revision)
        .ok_or_else(|| InternalError::Unexpected("the default directory is gone".into()))
}

impl AppSet {
    /// Applies each organization's branding and SMTP server to its apps, and resolves provider
    /// names to ids.
    pub(crate) fn with(mut self, tenants: &Tenants, providers: &ProviderSet) -> Self {
        for app in self.0.values_mut().map(Arc::make_mut) {
            app.providers = providers.offered_by(app);
            app.mailed_by = app.organization.clone();
            if let Some(tenant) = app.organization.as_ref().and_then(|slug| tenants.get(slug)) {
                app.fall_back_to(&tenant.branding);
            }
        }
        self
    }
}
