use std::{collections::HashMap, sync::Arc};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};

use super::{App, Door, account_id};
use crate::{Engine, Fault, organizations::Tenants, providers::Providers, storage::entities::app};

/// The enabled apps of all directories by their lower-cased id, since Logintoo reads a UUID in either case.
#[derive(Default)]
pub(crate) struct Apps(HashMap<String, Arc<App>>);

impl Apps {
    pub(crate) async fn load(connection: &impl ConnectionTrait) -> Result<Self, Fault> {
        let mut rows =
            app::Entity::find().filter(app::Column::Enabled.eq(true)).all(connection).await?;
        // Of two ids that differ only in case, the file's wins.
        rows.sort_by_key(|row| row.place_in_file);
        let parse = |row: app::Model| {
            let pause = row.pause.as_deref().map(serde_json::from_str).transpose()?;
            Ok((
                row.id.to_ascii_lowercase(),
                Arc::new(App { pause, ..serde_json::from_str(&row.settings)? }),
            ))
        };
        rows.into_iter().map(parse).collect::<Result<_, Fault>>().map(Self)
    }

    /// Gives each app what its organization has set, and the providers that the names in its settings stand for.
    pub(crate) fn with(mut self, tenants: &Tenants, providers: &Providers) -> Self {
        for app in self.0.values_mut().map(Arc::make_mut) {
            app.providers = providers.offered_by(app);
            app.mailed_by = app.organization.clone();
            if let Some(tenant) = app.organization.as_ref().and_then(|slug| tenants.get(slug)) {
                app.fall_back_to(&tenant.branding);
            }
        }
        self
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<App>> {
        self.0.values()
    }

    pub(crate) fn find(&self, id: &str) -> Option<Arc<App>> {
        self.0.get(&id.to_ascii_lowercase()).cloned()
    }
}

impl Engine {
    /// The app with this id, if it is enabled, of this directory, and lists `door`.
    pub async fn app(&self, door: Door, id: &str) -> Result<Option<Arc<App>>, Fault> {
        let app = self.enabled_app(id).await?;
        let is_uuid = matches!(door, Door::Logintoo | Door::Keymaster);
        Ok(app.filter(|app| app.doors.contains(&door) && (app.id == id || is_uuid)))
    }

    /// The app that an organization knows by this slug.
    pub async fn app_by_slug(
        &self,
        door: Door,
        organization: &str,
        slug: &str,
    ) -> Result<Option<Arc<App>>, Fault> {
        self.catalog().await?;
        Ok(self
            .find_app(|app| {
                app.doors.contains(&door)
                    && app.organization.as_deref() == Some(organization)
                    && app.slug == slug
            })
            .await)
    }

    pub async fn app_redirecting_to(&self, door: Door, uri: &str) -> Option<Arc<App>> {
        self.find_app(|app| app.doors.contains(&door) && app.redirects_to(uri)).await
    }

    /// The app with this id, if it has users of its own. While the database is away, the last answer stands.
    pub async fn app_with_own_users(&self, id: &str) -> Option<Arc<App>> {
        self.catalog_or_last_known()
            .await
            .apps
            .find(id)
            .filter(|app| app.directory.as_deref() == Some(id))
    }

    /// The app that stands behind a sign-in which names none. It exists only beside another app, or for operators.
    pub async fn account_app(&self) -> Result<Option<Arc<App>>, Fault> {
        let app = self.enabled_app(&account_id(self.directory_owner())).await?;
        let is_needed =
            !self.operators.is_empty() || self.find_app(|app| !app.is_account()).await.is_some();
        Ok(app.filter(|_| is_needed))
    }

    /// Of this directory. Whatever names an app is looked up through this, and so works in no other.
    pub async fn enabled_app(&self, id: &str) -> Result<Option<Arc<App>>, Fault> {
        Ok(self
            .catalog()
            .await?
            .apps
            .find(id)
            .filter(|app| app.directory.as_deref() == self.directory_owner()))
    }

    /// Whether any app lists `door`.
    pub async fn is_open(&self, door: Door) -> bool {
        self.find_app(|app| app.doors.contains(&door)).await.is_some()
    }

    /// Whether some app has users who cannot come through `door`.
    pub async fn has_users_outside(&self, door: Door) -> bool {
        self.find_app(|app| !app.is_account() && app.has_users() && !app.doors.contains(&door))
            .await
            .is_some()
    }

    /// Whether the pages of any app at `door` run on this origin.
    pub async fn knows_origin(&self, door: Door, origin: &str) -> bool {
        self.find_app(|app| app.doors.contains(&door) && app.runs_on(origin)).await.is_some()
    }

    /// Of this directory, and of several the same one on each node. While the database is away, the last answer stands.
    async fn find_app(&self, fits: impl Fn(&App) -> bool) -> Option<Arc<App>> {
        let catalog = self.catalog_or_last_known().await;
        let found = catalog
            .apps
            .all()
            .filter(|app| app.directory.as_deref() == self.directory_owner() && fits(app));
        found.min_by_key(|app| &app.id).cloned()
    }
}
