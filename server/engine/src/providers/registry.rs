use std::{collections::HashMap, sync::Arc};

use sea_orm::{
    ColumnTrait, ConnectionTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter,
    sea_query::OnConflict,
};

use super::{Protocol, Provider, saml::OwnKey};
use crate::{DEFAULT_DIRECTORY, Engine, Fault, storage::entities::provider};

/// The enabled providers, and the keys that we have for those that speak SAML.
#[derive(Default)]
pub(crate) struct Providers {
    by_id: HashMap<String, Arc<Provider>>,
    saml_keys: HashMap<String, Arc<OwnKey>>,
}

impl Providers {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<Provider>> {
        self.by_id.values()
    }

    pub(crate) fn find(&self, id: &str) -> Option<Arc<Provider>> {
        self.by_id.get(id).cloned()
    }

    pub(super) fn saml_key(&self, id: &str) -> Option<Arc<OwnKey>> {
        self.saml_keys.get(id).cloned()
    }
}

impl Engine {
    pub(crate) async fn load_providers(
        &self,
        connection: &impl ConnectionTrait,
    ) -> Result<Providers, Fault> {
        let mut providers = Providers::default();
        for row in provider::Entity::find()
            .filter(provider::Column::Enabled.eq(true))
            .all(connection)
            .await?
        {
            let unreadable = || {
                Fault::Internal(format!(
                    "the provider {} does not open with the secret key",
                    row.id
                ))
            };
            let provider = self
                .vault
                .open(&settings_label(&row.id), &row.sealed_settings)
                .ok_or_else(unreadable)?;
            if let Some(sealed) = &row.sealed_key {
                let key = self.vault.open(&key_label(&row.id), sealed).ok_or_else(unreadable)?;
                providers.saml_keys.insert(row.id.clone(), Arc::new(key));
            }
            providers.by_id.insert(row.id, Arc::new(provider));
        }
        Ok(providers)
    }

    /// Makes `providers` the enabled ones. Any other is disabled, and keeps its key and its identities.
    pub(crate) async fn replace_providers(
        &self,
        transaction: &DatabaseTransaction,
        providers: &[Provider],
    ) -> Result<(), Fault> {
        let stored = provider::Entity::update_many()
            .col_expr(provider::Column::Enabled, false.into())
            .exec_with_returning(transaction)
            .await?;
        for new in providers {
            let kept =
                stored.iter().find(|row| row.id == new.id).and_then(|row| row.sealed_key.clone());
            let sealed_key = match (kept, &new.protocol) {
                (None, Protocol::Saml(_)) => Some(self.vault.seal(
                    &self.ambient,
                    &key_label(&new.id),
                    &OwnKey::generate(&new.id)?,
                )?),
                (kept, _) => kept,
            };
            let row = provider::Model {
                id: new.id.clone(),
                directory_id: DEFAULT_DIRECTORY.to_owned(),
                enabled: true,
                sealed_settings: self.vault.seal(&self.ambient, &settings_label(&new.id), new)?,
                sealed_key,
            };
            let overwrite = OnConflict::column(provider::Column::Id)
                .update_columns([
                    provider::Column::Enabled,
                    provider::Column::SealedSettings,
                    provider::Column::SealedKey,
                ])
                .to_owned();
            provider::Entity::insert(row.into_active_model())
                .on_conflict(overwrite)
                .exec_without_returning(transaction)
                .await?;
        }
        Ok(())
    }
}

fn settings_label(id: &str) -> String {
    format!("provider {id}")
}

fn key_label(id: &str) -> String {
    format!("key for provider {id}")
}
