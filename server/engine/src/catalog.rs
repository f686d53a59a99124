//! The catalog: an in-memory cache of apps, providers, organization options and signing keys. Each
//! node checks the database for changes at most once a second.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr};
use tokio::time::timeout;

use crate::{
    Engine, InternalError,
    apps::{App, Apps},
    directory::SHARED,
    keys::KeyRings,
    organizations::{OrganizationSettings, Tenants},
    providers::{Provider, Providers},
    storage::{Transaction, entities::directory, lock},
};

const TRUSTED_FOR: Duration = Duration::from_secs(1);
/// How long to wait for the database before using the cached catalog. Clients that fetch the public
/// keys time out after a few seconds.
const DATABASE_TIMEOUT: Duration = Duration::from_secs(1);
const OUTAGE_RETRY_DELAY: Duration = Duration::from_secs(2);

/// The organizations, providers and apps listed in the settings file.
pub struct Entries {
    pub organizations: Vec<OrganizationSettings>,
    pub providers: Vec<Provider>,
    pub apps: Vec<App>,
    /// The name and the redirect URIs of the built-in app.
    pub account: App,
}

#[derive(Default)]
pub(crate) struct Catalog {
    revision: Option<i64>,
    pub(crate) apps: Apps,
    pub(crate) providers: Providers,
    pub(crate) tenants: Tenants,
    pub(crate) keys: KeyRings,
}

#[derive(Clone, Default)]
struct Checked {
    catalog: Arc<Catalog>,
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

impl Engine {
    pub(crate) async fn catalog(&self) -> Result<Arc<Catalog>, InternalError> {
        let uptime = self.ambient.clock.uptime();
        let Checked { catalog, trusted_until, .. } = self.catalog.checked().clone();
        if uptime < trusted_until {
            return Ok(catalog);
        }
        // Boxed because nearly every request's future contains this one, and would otherwise grow
        // by the size of a reload.
        Box::pin(self.renew_catalog(catalog, uptime)).await
    }

    async fn renew_catalog(
        &self,
        mut catalog: Arc<Catalog>,
        uptime: Duration,
    ) -> Result<Arc<Catalog>, InternalError> {
        let reader = self.database.reader();
        let revision = Some(stored_revision(reader).await?);
        if revision != catalog.revision {
            self.vault.reload(reader).await?;
            let keys = self.load_keys(reader, &catalog.keys).await?;
            let tenants = self.load_tenants(reader).await?;
            let providers = self.load_providers(reader, &tenants).await?;
            let apps = Apps::load(reader).await?.with(&tenants, &providers);
            catalog = Arc::new(Catalog { revision, apps, providers, tenants, keys });
        }
        *self.catalog.checked() = Checked {
            catalog: catalog.clone(),
            trusted_until: uptime + TRUSTED_FOR,
            unavailable_until: Duration::ZERO,
        };
        Ok(catalog)
    }

    /// Returns the current catalog, or the cached one if the database is unavailable. For responses
    /// that must keep working during an outage.
    pub(crate) async fn catalog_or_last_known(&self) -> Arc<Catalog> {
        let (clock, unavailable_until) =
            (&self.ambient.clock, self.catalog.checked().unavailable_until);
        if unavailable_until <= clock.uptime()
            && !matches!(timeout(DATABASE_TIMEOUT, self.catalog()).await, Ok(Ok(_)))
        {
            self.catalog.checked().unavailable_until = clock.uptime() + OUTAGE_RETRY_DELAY;
        }
        self.cached_catalog()
    }

    /// Returns the cached catalog without querying the database. Use this inside a transaction,
    /// which must not wait for a second connection. The request has already refreshed the cache
    /// when it looked up its app.
    pub(crate) fn cached_catalog(&self) -> Arc<Catalog> {
        self.catalog.checked().catalog.clone()
    }

    /// Whether a server has ever started on this database.
    pub fn is_installed(&self) -> bool {
        self.cached_catalog().apps.find(App::ACCOUNT_ID).is_some()
    }

    /// Stores the entries of the settings file, and generates any signing keys that they need.
    pub async fn install(
        &self,
        Entries { organizations, providers, apps, account }: &Entries,
    ) -> Result<(), InternalError> {
        let transaction = self.change_catalog().await?;
        self.replace_organizations(&transaction, organizations).await?;
        self.replace_providers(&transaction, providers).await?;
        self.replace_apps(&transaction, apps, account).await?;
        self.commit_catalog(transaction).await
    }

    pub(crate) async fn change_catalog(&self) -> Result<Transaction, InternalError> {
        let transaction = self.database.write().await?;
        lock(&transaction, "catalog").await?;
        Ok(transaction)
    }

    pub(crate) async fn commit_catalog(
        &self,
        transaction: Transaction,
    ) -> Result<(), InternalError> {
        directory::Entity::update_many()
            .col_expr(directory::Column::Revision, Expr::col(directory::Column::Revision).add(1))
            .filter(directory::Column::Id.eq(SHARED))
            .exec(&transaction)
            .await?;
        transaction.commit().await?;
        self.catalog.checked().trusted_until = Duration::ZERO;
        self.catalog().await.map(drop)
    }
}

pub(crate) async fn stored_revision(
    connection: &impl ConnectionTrait,
) -> Result<i64, InternalError> {
    let directory = directory::Entity::find_by_id(SHARED).one(connection).await?;
    directory
        .map(|row| row.revision)
        .ok_or_else(|| InternalError::Internal("the default directory is gone".into()))
}
