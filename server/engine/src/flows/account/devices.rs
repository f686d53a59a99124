//! Lists and revokes a user's trusted devices.

use postern_models::account::{EventContext, TrustedDevice};
use sea_orm::EntityTrait;

use super::Account;
use crate::{
    base::{
        caller::Caller, error::InternalError, events::EventType, secrets::Secret,
        storage::entities::trusted_device,
    },
    flows::owner::AccountOwner,
};

impl Account {
    pub(crate) async fn trusted_devices(
        &self,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Result<Vec<TrustedDevice>, InternalError> {
        let current = caller.device_token.as_ref().map(Secret::hash);
        let describe = |row: trusted_device::Model| TrustedDevice {
            is_current: current.as_ref() == Some(&row.id),
            id: row.id,
            skips_factor: row.skips_factor,
            last_used: EventContext {
                age: self.clock.now().since(row.used_at),
                user_agent: row.user_agent,
                ip_address: row.ip_address,
            },
        };
        Ok(self
            .trusted_devices
            .devices_of(self.database.reader(), &owner.user().id)
            .await?
            .into_iter()
            .map(describe)
            .collect())
    }

    pub async fn revoke_device(
        &self,
        owner: &AccountOwner,
        id: &str,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        if self
            .trusted_devices
            .devices_of(&transaction, &owner.user().id)
            .await?
            .iter()
            .any(|device| device.id == id)
        {
            trusted_device::Entity::delete_by_id(id).exec(&transaction).await?;
            self.events.emit(&transaction, caller, owner.event(EventType::DeviceRevoked)).await?;
        }
        transaction.commit().await
    }
}
