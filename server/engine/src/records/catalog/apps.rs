//! Looks up apps.

use std::sync::Arc;

use super::Catalog;
use crate::{
    base::{directory::Directory, error::InternalError},
    records::{
        apps::{Api, App, account_id},
        organizations::Branding,
    },
};

/// Finds the apps of this directory.
pub struct Apps {
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
}

impl Apps {
    /// Returns the app with this id, if it is enabled, is in this directory and lists `api`.
    pub async fn find(&self, api: Api, id: &str) -> Result<Option<Arc<App>>, InternalError> {
        let app = self.enabled_app(id).await?;
        let is_uuid = api.ignores_client_id_case;
        Ok(app.filter(|app| app.lists(api) && (app.id.as_str() == id || is_uuid)))
    }

    /// Returns the organization's app with this slug, if it lists `api`.
    pub async fn find_by_slug(
        &self,
        api: Api,
        organization: &str,
        slug: &str,
    ) -> Result<Option<Arc<App>>, InternalError> {
        self.catalog.current().await?;
        Ok(self
            .find_app(|app| {
                app.lists(api)
                    && app.organization.as_deref() == Some(organization)
                    && app.slug == slug
            })
            .await)
    }

    pub async fn app_redirecting_to(&self, api: Api, uri: &str) -> Option<Arc<App>> {
        self.find_app(|app| app.lists(api) && app.redirects_to(uri)).await
    }

    /// Returns the app with this id, if it has its own directory. Uses the cached catalog if the
    /// database is unavailable.
    pub async fn app_with_own_users(&self, id: &str) -> Option<Arc<App>> {
        self.catalog
            .current_or_last_known()
            .await
            .apps
            .find(id)
            .filter(|app| app.directory.as_deref() == Some(id))
    }

    /// Returns the built-in app, which is used for a sign-in that names no app. Returns `None` if
    /// there are no other apps and no operators.
    pub async fn account_app(&self) -> Result<Option<Arc<App>>, InternalError> {
        let app = self.enabled_app(&account_id(self.directory.owner())).await?;
        let is_needed = !self.directory.operators.is_empty()
            || self.find_app(|app| !app.is_account()).await.is_some();
        Ok(app.filter(|_| is_needed))
    }

    /// Returns the enabled app with this id, if it is in this directory. Codes and tokens look up
    /// their app here, so they work in no other directory.
    pub async fn enabled_app(&self, id: &str) -> Result<Option<Arc<App>>, InternalError> {
        Ok(self
            .catalog
            .current()
            .await?
            .apps
            .find(id)
            .filter(|app| app.directory.as_deref() == self.directory.owner()))
    }

    /// Whether any app in this directory lists `api`.
    pub async fn is_api_enabled(&self, api: Api) -> bool {
        self.find_app(|app| app.lists(api)).await.is_some()
    }

    /// Whether any app that signs users in does not list `api`.
    pub async fn has_users_outside(&self, api: Api) -> bool {
        self.find_app(|app| !app.is_account() && app.has_users() && !app.lists(api)).await.is_some()
    }

    /// Whether `origin` belongs to any app that lists `api`.
    pub async fn knows_origin(&self, api: Api, origin: &str) -> bool {
        self.find_app(|app| app.lists(api) && app.runs_on(origin)).await.is_some()
    }

    /// Returns the matching app in this directory with the lowest id, so that all nodes pick the
    /// same one. Uses the cached catalog if the database is unavailable.
    async fn find_app(&self, fits: impl Fn(&App) -> bool) -> Option<Arc<App>> {
        let catalog = self.catalog.current_or_last_known().await;
        let found = catalog
            .apps
            .all()
            .filter(|app| app.directory.as_deref() == self.directory.owner() && fits(app));
        found.min_by_key(|app| &app.id).cloned()
    }

    /// Returns the built-in app with the organization's branding and SMTP server, for mail
    /// requested on its behalf. Any other app is returned unchanged.
    pub async fn with_organization_branding(
        &self,
        app: Arc<App>,
        slug: Option<&str>,
    ) -> Result<Arc<App>, InternalError> {
        let catalog = self.catalog.current().await?;
        let Some((slug, tenant)) = slug
            .filter(|_| app.id.as_str() == App::ACCOUNT_ID)
            .and_then(|slug| catalog.tenants.get_key_value(slug))
        else {
            return Ok(app);
        };
        let mut dressed = App { mailed_by: Some(slug.clone()), ..App::clone(&app) };
        dressed.brand.name = tenant.name.clone();
        // Leave out the support address. Anyone can request this mail for any recipient, and a
        // reply would disclose the link to the organization.
        dressed.fall_back_to(&Branding { support_email: None, ..tenant.branding.clone() });
        Ok(dressed.into())
    }
}
