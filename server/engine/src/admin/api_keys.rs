//! API keys, which let an app's backend manage that app.

use postern_models::admin::{ApiKey, Listing, NewApiKey};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{AdminError, AdminScope, ManagedApp, Page, is_storable};
use crate::{Engine, audit::Event, secrets::Secret, storage::entities::api_key};

/// A fixed prefix, so that secret scanners can recognize a key.
const PREFIX: &str = "postern_sk_";

impl Engine {
    pub async fn api_keys(
        &self,
        managed: &ManagedApp<'_>,
        page: &Page,
    ) -> Result<Listing<ApiKey>, AdminError> {
        let own = api_key::Entity::find().filter(api_key::Column::AppId.eq(managed.for_keys()?));
        page.list(
            page.of(own, api_key::Column::Id).all(self.database.reader()).await?,
            |row| row.id.clone(),
            |row| Ok(describe(row)),
        )
    }

    pub async fn create_api_key(
        &self,
        managed: &ManagedApp<'_>,
        new: NewApiKey,
    ) -> Result<ApiKey, AdminError> {
        let key = Secret::from(format!("{PREFIX}{}", Secret::generate(&self.ambient).expose()));
        let row = api_key::Model {
            id: self.ambient.uuid(),
            app_id: managed.for_keys()?.to_owned(),
            key_hash: key.hash(),
            name: new.name.into(),
            created_at: self.now(),
        };
        let transaction = self.database.write().await?;
        api_key::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.commit_change(
            transaction,
            managed.manager,
            Event::new("api_key_created", &row.app_id),
            &row.id,
        )
        .await?;
        Ok(ApiKey { key: Some(key.expose().to_owned()), ..describe(row) })
    }

    pub async fn revoke_api_key(
        &self,
        managed: &ManagedApp<'_>,
        id: &str,
    ) -> Result<(), AdminError> {
        let own = api_key::Entity::delete_many()
            .filter(api_key::Column::Id.eq(id))
            .filter(api_key::Column::AppId.eq(managed.for_keys()?));
        let transaction = self.database.write().await?;
        if !is_storable(id) || own.exec(&transaction).await?.rows_affected == 0 {
            return Err(AdminError::NotFound("This app has no key with this id."));
        }
        Ok(self
            .commit_change(
                transaction,
                managed.manager,
                Event::new("api_key_revoked", &managed.app.id),
                id,
            )
            .await?)
    }
}

impl ManagedApp<'_> {
    /// Returns the app's id, unless the caller is itself an API key. A key that could create other
    /// keys would keep its access after being revoked.
    fn for_keys(&self) -> Result<&str, AdminError> {
        match self.manager.reach {
            AdminScope::App(_) => {
                Err(AdminError::Forbidden("An API key cannot manage keys.".into()))
            }
            _ => Ok(&self.app.id),
        }
    }
}

fn describe(row: api_key::Model) -> ApiKey {
    ApiKey { id: row.id, name: row.name, created_at: row.created_at.seconds(), key: None }
}
