//! Loading and storing providers.

use std::{collections::HashMap, sync::Arc};

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};

use super::{Protocol, Provider, owner::ProviderOwner, saml::OwnKey};
use crate::{
    base::{
        clock::Clock,
        error::InternalError,
        ids::AppId,
        random::Random,
        storage::{Transaction, entities::provider},
        vault::Vault,
    },
    records::{apps::App, organizations::Tenants},
};

/// The enabled providers, and our keys for the SAML ones.
#[derive(Default)]
pub(crate) struct ProviderSet {
    by_id: HashMap<String, Arc<Provider>>,
    saml_keys: HashMap<String, Arc<OwnKey>>,
}

impl ProviderSet {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<Provider>> {
        self.by_id.values()
    }

    pub(crate) fn find(&self, id: &str) -> Option<Arc<Provider>> {
        self.by_id.get(id).cloned()
    }

    /// Returns the ids of the providers that `app` offers. Each listed name resolves to the app's
    /// own provider, or else its organization's, or else the operator's. The app's other own
    /// providers follow.
    pub(crate) fn offered_by(&self, app: &App) -> Vec<String> {
        let own = app.directory.as_ref().map(|id| ProviderOwner::App(AppId::new(id)));
        let owners = [own.clone(), app.organization.clone().map(ProviderOwner::Organization)];
        let resolve = |name: &String| {
            let ids = owners.iter().flatten().map(|owner| owner.id_of(name));
            ids.chain([name.clone()]).find_map(|id| self.find(&id))
        };
        let counts =
            |provider: &Arc<Provider>| !provider.is_tenants || app.id.as_str() != App::ACCOUNT_ID;
        let listed: Vec<_> = app
            .providers
            .iter()
            .filter_map(resolve)
            .filter(counts)
            .map(|provider| provider.id.clone())
            .collect();
        let prefix = own.map(|owner| owner.id_of(""));
        let is_more = |id: &&String| {
            prefix.as_ref().is_some_and(|prefix| id.starts_with(prefix)) && !listed.contains(id)
        };
        let mut more: Vec<_> = self.by_id.keys().filter(is_more).cloned().collect();
        more.sort();
        [listed, more].concat()
    }

    pub(crate) fn saml_key(&self, id: &str) -> Option<Arc<OwnKey>> {
        self.saml_keys.get(id).cloned()
    }
}

/// Reads and writes the stored providers.
pub(crate) struct ProviderStore {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) vault: Vault,
}

impl ProviderStore {
    pub(crate) async fn load_providers(
        &self,
        connection: &impl ConnectionTrait,
        tenants: &Tenants,
    ) -> Result<ProviderSet, InternalError> {
        let mut providers = ProviderSet::default();
        for row in provider::Entity::find()
            .filter(provider::Column::Enabled.eq(true))
            .all(connection)
            .await?
        {
            let mut provider = self.open_provider(&row)?;
            if let Some((ProviderOwner::Organization(slug), _)) = &provider.kept {
                let approved =
                    tenants.get(slug).map(|tenant| tenant.domains.clone()).unwrap_or_default();
                provider.domains.retain(|domain| approved.contains(domain));
                provider.approved_domains = approved;
            }
            if let Some(sealed) = &row.sealed_key {
                let key =
                    self.vault.open(&key_label(&row.id), sealed).ok_or_else(|| unreadable(&row))?;
                providers.saml_keys.insert(row.id.clone(), Arc::new(key));
            }
            providers.by_id.insert(row.id, Arc::new(provider));
        }
        Ok(providers)
    }

    pub(crate) fn open_provider(&self, row: &provider::Model) -> Result<Provider, InternalError> {
        self.vault
            .open(&settings_label(&row.id), &row.sealed_settings)
            .ok_or_else(|| unreadable(row))
    }

    /// Stores `providers` as those of the settings file. A provider removed from the file is
    /// disabled, and keeps its key and its identities.
    pub(crate) async fn replace_providers(
        &self,
        transaction: &Transaction,
        providers: &[Provider],
    ) -> Result<(), InternalError> {
        provider::Entity::update_many()
            .col_expr(provider::Column::Enabled, false.into())
            .filter(provider::Column::Owner.is_null())
            .exec(transaction)
            .await?;
        for provider in providers {
            self.store_provider(transaction, provider).await?;
        }
        Ok(())
    }

    pub(crate) async fn store_provider(
        &self,
        transaction: &Transaction,
        new: &Provider,
    ) -> Result<provider::Model, InternalError> {
        let earlier = provider::Entity::find_by_id(&new.id).one(transaction).await?;
        let created_at = earlier.as_ref().map_or(self.clock.now(), |row| row.created_at);
        let sealed_key = match (earlier.and_then(|row| row.sealed_key), &new.protocol) {
            (None, Protocol::Saml(_)) => Some(self.vault.seal(
                &self.random,
                &key_label(&new.id),
                &OwnKey::generate(&new.id)?,
            )?),
            (kept, _) => kept,
        };
        let row = provider::Model {
            id: new.id.clone(),
            owner: new.kept.as_ref().map(|(owner, _)| owner.key()),
            enabled: new.kept.as_ref().and_then(|(_, settings)| settings.enabled).unwrap_or(true),
            sealed_settings: self.vault.seal(&self.random, &settings_label(&new.id), new)?,
            sealed_key,
            created_at,
        };
        let overwrite = OnConflict::column(provider::Column::Id)
            .update_columns([
                provider::Column::Owner,
                provider::Column::Enabled,
                provider::Column::SealedSettings,
                provider::Column::SealedKey,
            ])
            .to_owned();
        provider::Entity::insert(row.clone().into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(transaction)
            .await?;
        Ok(row)
    }
}

fn unreadable(row: &provider::Model) -> InternalError {
    InternalError::Unexpected(format!("the provider {} does not open with the secret key", row.id))
}

fn settings_label(id: &str) -> String {
    format!("provider {id}")
}

fn key_label(id: &str) -> String {
    format!("key for provider {id}")
}
