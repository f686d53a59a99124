//! Stores the entries of the settings file.

use std::sync::Arc;

use super::{Catalog, app_store::AppStore};
use crate::{
    base::error::InternalError,
    records::{
        apps::App,
        organizations::{OrganizationSettings, OrganizationStore},
        providers::{Provider, ProviderStore},
    },
};

/// The organizations, providers and apps listed in the settings file.
pub struct Entries {
    pub organizations: Vec<OrganizationSettings>,
    pub providers: Vec<Provider>,
    pub apps: Vec<App>,
    /// The name and the redirect URIs of the built-in app.
    pub account: App,
}

/// Makes the database match the settings file.
pub struct Installer {
    pub(crate) organization_store: Arc<OrganizationStore>,
    pub(crate) provider_store: Arc<ProviderStore>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) app_store: Arc<AppStore>,
}

impl Installer {
    /// Stores the entries of the settings file, and generates any signing keys that they need.
    pub async fn install(
        &self,
        Entries { organizations, providers, apps, account }: &Entries,
    ) -> Result<(), InternalError> {
        let transaction = self.catalog.begin_change().await?;
        self.organization_store.replace_organizations(&transaction, organizations).await?;
        self.provider_store.replace_providers(&transaction, providers).await?;
        self.app_store.replace_apps(&transaction, apps, account).await?;
        self.catalog.commit_and_reload(transaction).await
    }
}
