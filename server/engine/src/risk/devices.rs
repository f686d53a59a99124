//! Trusted devices: browsers in which a user has signed in before. The cookie signs nobody in.

use std::time::Duration;

use postern_models::account::{EventContext, TrustedDevice};
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder,
};

use crate::{
    Caller, Engine, InternalError, Outcome,
    account::AccountOwner,
    secrets::Secret,
    storage::{Transaction, entities::trusted_device as device},
};

pub const DEVICE_LIFETIME: Duration = Duration::from_hours(90 * 24);
const SIGNED_AS: &str = "device token";
/// A client that keeps no cookies is a new device at each sign-in.
const MAX_PER_USER: usize = 20;

impl Engine {
    /// Finds the caller's trusted device. The refusal is the name of the risk factor that applies.
    pub(super) async fn recognise_device(
        &self,
        connection: &impl ConnectionTrait,
        is_expected: impl Fn(&str) -> bool,
        caller: &Caller,
    ) -> Outcome<device::Model, &'static str> {
        let Some(token) = &caller.device_token else { return Ok(Err("new_device")) };
        let signed = token
            .expose()
            .rsplit_once('.')
            .filter(|(body, signature)| self.vault.has_hash(&[SIGNED_AS, body], signature));
        let Some((_, user_id)) = signed.and_then(|(body, _)| body.split_once('.')) else {
            return Ok(Err("invalid_cookie"));
        };
        if !is_expected(user_id) {
            return Ok(Err("cookie_mismatch"));
        }
        let live = device::Entity::find_by_id(token.hash())
            .filter(device::Column::ExpiresAt.gt(self.now()));
        Ok(live.one(connection).await?.ok_or("untrusted_cookie"))
    }

    /// Trusts the caller's device. Returns a new cookie, or `None` if the current one stays. A
    /// cookie that gains the right to skip MFA is always replaced, as someone else may have seen
    /// the old one.
    pub(crate) async fn trust_device(
        &self,
        transaction: &Transaction,
        user_id: &str,
        skips_factor: bool,
        caller: &Caller,
    ) -> Result<Option<Secret>, InternalError> {
        let (now, ip_address) = (self.now(), caller.ip_address.map(|address| address.to_string()));
        match self.recognise_device(transaction, |id| id == user_id, caller).await? {
            Ok(known) if skips_factor => {
                _ = device::Entity::delete_by_id(known.id).exec(transaction).await?
            }
            Ok(known) => {
                device::Entity::update_many()
                    .col_expr(device::Column::UsedAt, now.into())
                    .col_expr(device::Column::IpAddress, ip_address.into())
                    .filter(device::Column::Id.eq(known.id))
                    .exec(transaction)
                    .await?;
                return Ok(None);
            }
            Err(_) => {}
        }
        for surplus in
            self.devices_of(transaction, user_id).await?.into_iter().skip(MAX_PER_USER - 1)
        {
            device::Entity::delete_by_id(surplus.id).exec(transaction).await?;
        }
        let body = format!("{}.{user_id}", Secret::generate(&self.ambient).expose());
        let token = Secret::from(format!("{body}.{}", self.vault.keyed_hash(&[SIGNED_AS, &body])));
        let row = device::Model {
            id: token.hash(),
            user_id: user_id.to_owned(),
            skips_factor,
            user_agent: caller.user_agent.clone(),
            ip_address,
            used_at: now,
            expires_at: now + DEVICE_LIFETIME,
        };
        device::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(Some(token))
    }

    pub(crate) async fn trusted_devices(
        &self,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Result<Vec<TrustedDevice>, InternalError> {
        let current = caller.device_token.as_ref().map(Secret::hash);
        let describe = |row: device::Model| TrustedDevice {
            is_current: current.as_ref() == Some(&row.id),
            id: row.id,
            skips_factor: row.skips_factor,
            last_used: EventContext {
                age: self.now().since(row.used_at),
                user_agent: row.user_agent,
                ip_address: row.ip_address,
            },
        };
        Ok(self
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
            .devices_of(&transaction, &owner.user().id)
            .await?
            .iter()
            .any(|device| device.id == id)
        {
            device::Entity::delete_by_id(id).exec(&transaction).await?;
            self.audit(&transaction, caller, owner.event("device_revoked")).await?;
        }
        transaction.commit().await
    }

    /// Returns the user's unexpired devices: those that skip MFA first, then the most recent.
    pub(crate) async fn devices_of(
        &self,
        connection: &impl ConnectionTrait,
        user_id: &str,
    ) -> Result<Vec<device::Model>, InternalError> {
        let live = device::Entity::find()
            .filter(device::Column::UserId.eq(user_id))
            .filter(device::Column::ExpiresAt.gt(self.now()));
        Ok(live
            .order_by_desc(device::Column::SkipsFactor)
            .order_by_desc(device::Column::UsedAt)
            .all(connection)
            .await?)
    }
}

pub(crate) async fn distrust_devices(
    transaction: &Transaction,
    user_id: &str,
) -> Result<(), InternalError> {
    device::Entity::delete_many()
        .filter(device::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}

pub(crate) async fn stop_remembering(
    transaction: &Transaction,
    user_id: &str,
) -> Result<(), InternalError> {
    device::Entity::update_many()
        .col_expr(device::Column::SkipsFactor, false.into())
        .filter(device::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
