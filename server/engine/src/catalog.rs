//! The apps, providers, organizations' options and signing keys, held in memory. A node asks the
//! database at most once a second whether they have changed.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr};
use tokio::time::timeout;

use crate::{
    Engine, Fault,
    apps::{App, Apps},
    directory::SHARED,
    keys::KeyRings,
    organizations::{OrganizationSettings, Tenants},
    providers::{Provider, Providers},
    storage::{Transaction, entities::directory, lock},
};

const TRUSTED_FOR: Duration = Duration::from_secs(1);
/// Clients give up on the public keys after a few seconds, so these do not wait out an outage.
const SHORT_PATIENCE: Duration = Duration::from_secs(1);
const TAKEN_FOR_AWAY: Duration = Duration::from_secs(2);

/// What the settings file lists.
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
    /// Until then, whoever can do with the last known catalog does not ask the database.
    away_until: Duration,
}

#[derive(Default)]
pub(crate) struct CatalogCache(Mutex<Checked>);

impl CatalogCache {
    fn checked(&self) -> MutexGuard<'_, Checked> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Engine {
    pub(crate) async fn catalog(&self) -> Result<Arc<Catalog>, Fault> {
        let uptime = self.ambient.clock.uptime();
        let Checked { catalog, trusted_until, .. } = self.catalog.checked().clone();
        if uptime < trusted_until {
            return Ok(catalog);
        }
        // Nearly every future holds this one, and would be copied around with room for a reload.
        Box::pin(self.renew_catalog(catalog, uptime)).await
    }

    async fn renew_catalog(
        &self,
        mut catalog: Arc<Catalog>,
        uptime: Duration,
    ) -> Result<Arc<Catalog>, Fault> {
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
            away_until: Duration::ZERO,
        };
        Ok(catalog)
    }

    /// For answers that should outlast an outage of the database.
    pub(crate) async fn catalog_or_last_known(&self) -> Arc<Catalog> {
        let (clock, away_until) = (&self.ambient.clock, self.catalog.checked().away_until);
        if away_until <= clock.uptime()
            && !matches!(timeout(SHORT_PATIENCE, self.catalog()).await, Ok(Ok(_)))
        {
            self.catalog.checked().away_until = clock.uptime() + TAKEN_FOR_AWAY;
        }
        self.catalog_in_hand()
    }

    /// For use within a transaction, which must not wait for a second connection. The request has
    /// renewed it a moment ago, when it looked its app up.
    pub(crate) fn catalog_in_hand(&self) -> Arc<Catalog> {
        self.catalog.checked().catalog.clone()
    }

    /// Whether a server has ever started on this database.
    pub fn is_installed(&self) -> bool {
        self.catalog_in_hand().apps.find(App::ACCOUNT_ID).is_some()
    }

    /// Stores the settings file's entries, and makes any key that they need.
    pub async fn install(
        &self,
        Entries { organizations, providers, apps, account }: &Entries,
    ) -> Result<(), Fault> {
        let transaction = self.change_catalog().await?;
        self.replace_organizations(&transaction, organizations).await?;
        self.replace_providers(&transaction, providers).await?;
        self.replace_apps(&transaction, apps, account).await?;
        self.commit_catalog(transaction).await
    }

    pub(crate) async fn change_catalog(&self) -> Result<Transaction, Fault> {
        let transaction = self.database.write().await?;
        lock(&transaction, "catalog").await?;
        Ok(transaction)
    }

    pub(crate) async fn commit_catalog(&self, transaction: Transaction) -> Result<(), Fault> {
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

pub(crate) async fn stored_revision(connection: &impl ConnectionTrait) -> Result<i64, Fault> {
    let directory = directory::Entity::find_by_id(SHARED).one(connection).await?;
    directory
        .map(|row| row.revision)
        .ok_or_else(|| Fault::Internal("the default directory is gone".into()))
}
