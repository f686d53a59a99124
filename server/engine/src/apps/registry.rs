use std::{collections::HashMap, sync::Arc};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};

use super::{Api, App, account_id};
use crate::{
    Engine, InternalError, organizations::Tenants, providers::Providers, storage::entities::app,
};

/// The enabled apps of all directories, by lower-cased id, because some APIs accept a UUID in
/// either case.
#[derive(Default)]
pub(crate) struct Apps(HashMap<String, Arc<App>>);

impl Apps {
    pub(crate) async fn load(connection: &impl ConnectionTrait) -> Result<Self, InternalError> {
        let mut rows =
            app::Entity::find().filter(app::Column::Enabled.eq(true)).all(connection).await?;
        // If two ids differ only in case, the app from the settings file wins.
        rows.sort_by_key(|row| row.place_in_file);
        let parse = |row: app::Model| {
            let pause = row.pause.as_deref().map(serde_json::from_str).transpose()?;
            Ok((
                row.id.to_ascii_lowercase(),
                Arc::new(App { pause, ..serde_json::from_str(&row.settings)? }),
            ))
        };
        rows.into_iter().map(parse).collect::<Result<_, InternalError>>().map(Self)
    }

    /// Applies each organization's branding and SMTP server to its apps, and resolves provider
    /// names to ids.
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
    /// Returns the app with this id, if it is enabled, is in this directory and lists `api`.
    pub async fn app(&self, api: Api, id: &str) -> Result<Option<Arc<App>>, InternalError> {
        let app = self.enabled_app(id).await?;
        let is_uuid = matches!(api, Api::Logintoo | Api::Keymaster);
        Ok(app.filter(|app| app.apis.contains(&api) && (app.id == id || is_uuid)))
    }

    /// Returns the organization's app with this slug, if it lists `api`.
    pub async fn app_by_slug(
        &self,
        api: Api,
        organization: &str,
        slug: &str,
    ) -> Result<Option<Arc<App>>, InternalError> {
        self.catalog().await?;
        Ok(self
            .find_app(|app| {
                app.apis.contains(&api)
                    && app.organization.as_deref() == Some(organization)
                    && app.slug == slug
            })
            .await)
    }

    pub async fn app_redirecting_to(&self, api: Api, uri: &str) -> Option<Arc<App>> {
        self.find_app(|app| app.apis.contains(&api) && app.redirects_to(uri)).await
    }

    /// Returns the app with this id, if it has its own directory. Uses the cached catalog if the
    /// database is unavailable.
    pub async fn app_with_own_users(&self, id: &str) -> Option<Arc<App>> {
        self.catalog_or_last_known()
            .await
            .apps
            .find(id)
            .filter(|app| app.directory.as_deref() == Some(id))
    }

    /// Returns the built-in app, which is used for a sign-in that names no app. Returns `None` if
    /// there are no other apps and no operators.
    pub async fn account_app(&self) -> Result<Option<Arc<App>>, InternalError> {
        let app = self.enabled_app(&account_id(self.directory_owner())).await?;
        let is_needed =
            !self.operators.is_empty() || self.find_app(|app| !app.is_account()).await.is_some();
        Ok(app.filter(|_| is_needed))
    }

    /// Returns the enabled app with this id, if it is in this directory. Codes and tokens look up
    /// their app here, so they work in no other directory.
    pub async fn enabled_app(&self, id: &str) -> Result<Option<Arc<App>>, InternalError> {
        Ok(self
            .catalog()
            .await?
            .apps
            .find(id)
            .filter(|app| app.directory.as_deref() == self.directory_owner()))
    }

    /// Whether any app in this directory lists `api`.
    pub async fn is_open(&self, api: Api) -> bool {
        self.find_app(|app| app.apis.contains(&api)).await.is_some()
    }

    /// Whether any app that signs users in does not list `api`.
    pub async fn has_users_outside(&self, api: Api) -> bool {
        self.find_app(|app| !app.is_account() && app.has_users() && !app.apis.contains(&api))
            .await
            .is_some()
    }

    /// Whether `origin` belongs to any app that lists `api`.
    pub async fn knows_origin(&self, api: Api, origin: &str) -> bool {
        self.find_app(|app| app.apis.contains(&api) && app.runs_on(origin)).await.is_some()
    }

    /// Returns the matching app in this directory with the lowest id, so that all nodes pick the
    /// same one. Uses the cached catalog if the database is unavailable.
    async fn find_app(&self, fits: impl Fn(&App) -> bool) -> Option<Arc<App>> {
        let catalog = self.catalog_or_last_known().await;
        let found = catalog
            .apps
            .all()
            .filter(|app| app.directory.as_deref() == self.directory_owner() && fits(app));
        found.min_by_key(|app| &app.id).cloned()
    }
}
