//! API keys, which let an app's backend manage that app.

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::AppAdmin;
use crate::{
    admin::{
        access::{AdminScope, ManagedApp},
        error::AdminError,
        paging::Page,
        types::{ApiKey, Listing, NewApiKey},
    },
    base::{
        events::{Event, EventType},
        ids::AppId,
        secrets::Secret,
        storage::{entities::api_key, is_storable},
    },
};

/// A fixed prefix, so that secret scanners can recognize a key.
const PREFIX: &str = "postern_sk_";

impl AppAdmin {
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
        let key = Secret::from(format!("{PREFIX}{}", Secret::generate(&self.random).expose()));
        let row = api_key::Model {
            id: self.random.uuid(),
            app_id: managed.for_keys()?.to_owned(),
            key_hash: key.hash(),
            name: new.name.into(),
            created_at: self.clock.now(),
        };
        let transaction = self.database.write().await?;
        api_key::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.admin_changes
            .commit_change(
                transaction,
                managed.manager,
                Event::new(EventType::ApiKeyCreated, &row.app_id),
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
            .admin_changes
            .commit_change(
                transaction,
                managed.manager,
                Event::new(EventType::ApiKeyRevoked, &managed.app.id),
                id,
            )
            .await?)
    }
}

impl ManagedApp<'_> {
    /// Returns the app's id, unless the caller is itself an API key. A key that could create other
    /// keys would keep its access after being revoked.
    fn for_keys(&self) -> Result<&AppId, AdminError> {
        match self.manager.scope {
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
