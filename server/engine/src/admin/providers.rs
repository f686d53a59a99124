//! Managing the identity providers of the operator, an organization, or an app with its own
//! directory.

use std::{borrow::Cow, sync::Arc};

use sea_orm::{ColumnTrait, Condition, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};
use serde_json::json;

use super::{
    access::{ManagedApp, ManagedOrganization, Manager, Operator},
    changes::AdminChanges,
    error::AdminError,
    organizations::{approved_for, parse_domain},
};
use crate::{
    admin::types::ProviderEntry,
    base::{
        directory::Directory,
        error::{InternalError, OutcomeExt},
        events::{Event, EventType},
        secrets::Secret,
        storage::{
            Database, Transaction,
            entities::{app, provider},
        },
    },
    flows::upstream::{TrialStart, Upstream},
    records::{
        apps::App,
        catalog::{AppStore, Catalog, Providers},
        providers::{
            CALLBACK_PATH, Protocol, ProviderOwner, ProviderSettings, ProviderStore,
            parse_provider_id,
        },
    },
};

/// The maximum number of providers per owner. It is limited because all providers are cached in
/// memory.
const MAX_PROVIDERS: usize = 50;
const IN_FILE: AdminError =
    AdminError::Conflict(Cow::Borrowed("This provider is written in the settings file."));
const UNKNOWN: AdminError = AdminError::NotFound("There is no provider of this name.");

/// Permission to manage the providers of one owner.
pub struct ManagedProviders<'a> {
    manager: &'a Manager,
    owner: ProviderOwner,
}

impl<'a> Operator<'a> {
    pub fn providers(&self) -> ManagedProviders<'a> {
        ManagedProviders { manager: self.0, owner: ProviderOwner::Platform }
    }
}

impl<'a> ManagedOrganization<'a> {
    pub fn providers(&self) -> ManagedProviders<'a> {
        ManagedProviders {
            manager: self.manager,
            owner: ProviderOwner::Organization(self.row.id.clone()),
        }
    }
}

impl<'a> ManagedApp<'a> {
    pub fn providers(&self) -> Result<ManagedProviders<'a>, AdminError> {
        Ok(ManagedProviders {
            manager: self.manager,
            owner: ProviderOwner::App(self.with_own_users()?.id.clone()),
        })
    }
}

impl ManagedProviders<'_> {
    fn id_of(&self, name: &str) -> String {
        self.owner.id_of(name.trim())
    }

    fn event(&self, kind: EventType) -> Event<'_> {
        match &self.owner {
            ProviderOwner::App(id) => Event::new(kind, id),
            _ => Event::without_app(kind),
        }
    }

    async fn rows(
        &self,
        connection: &impl ConnectionTrait,
    ) -> Result<Vec<provider::Model>, InternalError> {
        let in_file = Condition::all()
            .add(provider::Column::Owner.is_null())
            .add(provider::Column::Enabled.eq(true));
        let own = Condition::any()
            .add(provider::Column::Owner.eq(self.owner.key()))
            .add_option(matches!(self.owner, ProviderOwner::Platform).then_some(in_file));
        let own = provider::Entity::find().filter(own);
        Ok(own.order_by_asc(provider::Column::Id).all(connection).await?)
    }

    async fn row(
        &self,
        connection: &impl ConnectionTrait,
        name: &str,
    ) -> Result<provider::Model, AdminError> {
        self.rows(connection)
            .await?
            .into_iter()
            .find(|row| row.id.eq_ignore_ascii_case(&self.id_of(name)))
            .ok_or(UNKNOWN)
    }
}

/// Manages providers.
pub struct ProviderAdmin {
    pub(crate) database: Database,
    pub(crate) directory: Arc<Directory>,
    pub(crate) provider_store: Arc<ProviderStore>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) app_store: Arc<AppStore>,
    pub(crate) upstream: Arc<Upstream>,
    pub(crate) admin_changes: Arc<AdminChanges>,
}

impl ProviderAdmin {
    pub async fn list_providers(
        &self,
        providers: &ManagedProviders<'_>,
    ) -> Result<Vec<ProviderEntry>, AdminError> {
        providers
            .rows(self.database.reader())
            .await?
            .iter()
            .map(|row| self.describe_provider(row))
            .collect()
    }

    pub async fn provider_entry(
        &self,
        providers: &ManagedProviders<'_>,
        name: &str,
    ) -> Result<ProviderEntry, AdminError> {
        self.describe_provider(&providers.row(self.database.reader(), name).await?)
    }

    /// Creates a provider, or replaces the one with the same name. Linked identities are kept.
    pub async fn set_provider(
        &self,
        providers: &ManagedProviders<'_>,
        name: &str,
        settings: ProviderSettings,
    ) -> Result<ProviderEntry, AdminError> {
        let is_guarded = providers.manager.as_operator().is_err();
        self.commit_provider(
            self.catalog.begin_change().await?,
            providers,
            name,
            settings,
            is_guarded,
        )
        .await
    }

    pub async fn change_provider(
        &self,
        providers: &ManagedProviders<'_>,
        name: &str,
        change: impl FnOnce(ProviderSettings) -> ProviderSettings,
    ) -> Result<ProviderEntry, AdminError> {
        let transaction = self.catalog.begin_change().await?;
        let present =
            self.provider_store.open_provider(&providers.row(&transaction, name).await?)?;
        let (_, before) = present.kept.ok_or(IN_FILE)?;
        let (old, settings) = (json!(before), change(before));
        let new = json!(settings);
        if old == new {
            return self.describe_provider(&providers.row(&transaction, name).await?);
        }
        let is_moved = new.as_object().into_iter().flatten().any(|(key, value)| {
            (key.ends_with("_url") || ["kind", "issuer", "metadata"].contains(&key.as_str()))
                && old[key] != *value
        });
        // Once the SSRF guard is on it stays on, because the settings may still contain a URL that
        // a tenant chose earlier.
        let is_guarded =
            present.is_guarded || (is_moved && providers.manager.as_operator().is_err());
        self.commit_provider(transaction, providers, name, settings, is_guarded).await
    }

    /// Deletes a provider and the identities linked through it.
    pub async fn remove_provider(
        &self,
        providers: &ManagedProviders<'_>,
        name: &str,
    ) -> Result<(), AdminError> {
        let transaction = self.catalog.begin_change().await?;
        let row = providers.row(&transaction, name).await?;
        row.owner.as_ref().ok_or(IN_FILE)?;
        provider::Entity::delete_by_id(&row.id).exec(&transaction).await?;
        if let Some(app) =
            self.app_left_without(&transaction, ProviderOwner::name_in(&row.id)).await?
        {
            return Err(AdminError::Conflict(
                format!(
                    "The app {app} lists this provider. Take it out of that app's methods first."
                )
                .into(),
            ));
        }
        Ok(self
            .admin_changes
            .commit_catalog_change(
                transaction,
                providers.manager,
                providers.event(EventType::ProviderRemoved),
                &row.id,
            )
            .await?)
    }

    /// Returns the id of an app that lists this provider name but no longer has a usable provider
    /// of that name.
    async fn app_left_without(
        &self,
        transaction: &Transaction,
        name: &str,
    ) -> Result<Option<String>, InternalError> {
        for row in
            app::Entity::find().filter(app::Column::Enabled.eq(true)).all(transaction).await?
        {
            let app: App = serde_json::from_str(&row.settings)?;
            if !app.is_account()
                && app.providers.iter().any(|listed| listed == name)
                && self
                    .app_store
                    .edited(transaction, &app, &serde_json::from_str(&row.edits)?)
                    .await
                    .catch_refusal()?
                    .is_err()
            {
                return Ok(Some(app.id.into()));
            }
        }
        Ok(None)
    }

    /// Starts a test sign-in with the provider. For a provider owned by an app, `self` must be
    /// bound to that app's directory.
    pub async fn try_provider(
        &self,
        providers: &ManagedProviders<'_>,
        name: &str,
        restart: &str,
        browser: &Secret,
    ) -> Result<TrialStart, AdminError> {
        let provider =
            self.providers.find(&providers.row(self.database.reader(), name).await?.id).await?;
        Ok(self
            .upstream
            .begin_trial(
                &*provider.ok_or(AdminError::Conflict("This provider is turned off.".into()))?,
                restart,
                browser,
            )
            .await?)
    }

    async fn commit_provider(
        &self,
        transaction: Transaction,
        providers: &ManagedProviders<'_>,
        name: &str,
        mut settings: ProviderSettings,
        is_guarded: bool,
    ) -> Result<ProviderEntry, AdminError> {
        let name = parse_provider_id(&name.trim().to_ascii_lowercase())
            .map_err(|invalid| AdminError::Malformed(format!("The provider's name {invalid}")))?;
        settings.domains =
            settings.domains.iter().map(|domain| parse_domain(domain)).collect::<Result<_, _>>()?;
        let new =
            providers.owner.provider(&name, settings, is_guarded).map_err(AdminError::Malformed)?;
        let (same, others): (Vec<_>, Vec<_>) = providers
            .rows(&transaction)
            .await?
            .into_iter()
            .partition(|row| row.id.eq_ignore_ascii_case(&new.id));
        if same.iter().any(|row| row.owner.is_none()) {
            return Err(IN_FILE);
        }
        if others.len() >= MAX_PROVIDERS {
            return Err(AdminError::Conflict("There can be at most 50 providers.".into()));
        }
        let approved = match &providers.owner {
            ProviderOwner::Organization(slug) => approved_for(&transaction, slug).await?,
            ProviderOwner::App(_) => Vec::new(),
            ProviderOwner::Platform => new.domains.clone(),
        };
        if !new.domains.iter().all(|domain| approved.contains(domain)) {
            return Err(AdminError::Invalid(
                "domains must list only domains that the operator has approved for the organization.",
            ));
        }
        for other in &others {
            if self
                .provider_store
                .open_provider(other)?
                .domains
                .iter()
                .any(|domain| new.domains.contains(domain))
            {
                return Err(AdminError::Conflict(
                    "Another provider has one of these domains.".into(),
                ));
            }
        }
        let row = self.provider_store.store_provider(&transaction, &new).await?;
        let event = providers.event(if same.is_empty() {
            EventType::ProviderAdded
        } else {
            EventType::ProviderChanged
        });
        self.admin_changes
            .commit_catalog_change(transaction, providers.manager, event, &row.id)
            .await?;
        self.describe_provider(&row)
    }

    fn describe_provider(&self, row: &provider::Model) -> Result<ProviderEntry, AdminError> {
        let provider = self.provider_store.open_provider(row)?;
        let (name, kind) = (provider.listed_as().to_owned(), Some(provider.kind));
        let home = match &provider.kept {
            Some((ProviderOwner::App(id), _)) => format!("/auth/{id}"),
            _ => String::new(),
        };
        let callback_url =
            format!("{}{home}{}", self.directory.origin(), provider.callback_path(CALLBACK_PATH));
        let (client_id, issuer) = match provider.protocol {
            Protocol::OAuth(client) => (Some(client.id), client.issuer),
            Protocol::Saml(_) => (None, None),
        };
        let written = || ProviderSettings {
            name: provider.name.parse().ok(),
            domains: provider.domains,
            client_id,
            issuer,
            ..ProviderSettings::default()
        };
        let settings = provider.kept.map_or_else(written, |(_, settings)| settings);
        Ok(ProviderEntry {
            in_file: row.owner.is_none(),
            callback_url,
            id: row.id.clone(),
            provider: name,
            created_at: row.created_at.seconds(),
            settings: ProviderSettings {
                kind,
                enabled: Some(row.enabled),
                client_secret: None,
                private_key: None,
                ..settings
            },
        })
    }
}
