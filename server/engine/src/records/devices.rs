//! Trusted devices: browsers in which a user has signed in before. The cookie signs nobody in.

use std::{sync::Arc, time::Duration};

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder,
};

use crate::base::{
    caller::Caller,
    clock::Clock,
    error::{Error, InternalError, Outcome, OutcomeExt},
    ids::UserId,
    random::Random,
    secrets::Secret,
    storage::{Transaction, entities::trusted_device},
    vault::Vault,
};

pub const DEVICE_LIFETIME: Duration = Duration::from_hours(90 * 24);
const SIGNED_AS: &str = "device token";
/// A client that keeps no cookies is a new device at each sign-in.
const MAX_PER_USER: usize = 20;

/// Recognizes and stores trusted devices.
pub(crate) struct TrustedDevices {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) vault: Vault,
}

impl TrustedDevices {
    /// Finds the caller's trusted device. The refusal is the name of the risk factor that applies.
    pub(crate) async fn recognise_device(
        &self,
        connection: &impl ConnectionTrait,
        is_expected: impl Fn(&str) -> bool,
        caller: &Caller,
    ) -> Outcome<trusted_device::Model, &'static str> {
        let Some(token) = &caller.device_token else { return Err(Error::Refused("new_device")) };
        let signed = token
            .expose()
            .rsplit_once('.')
            .filter(|(body, signature)| self.vault.has_hash(&[SIGNED_AS, body], signature));
        let Some((_, user_id)) = signed.and_then(|(body, _)| body.split_once('.')) else {
            return Err(Error::Refused("invalid_cookie"));
        };
        if !is_expected(user_id) {
            return Err(Error::Refused("cookie_mismatch"));
        }
        let live = trusted_device::Entity::find_by_id(token.hash())
            .filter(trusted_device::Column::ExpiresAt.gt(self.clock.now()));
        live.one(connection).await?.ok_or(Error::Refused("untrusted_cookie"))
    }

    /// Trusts the caller's device. Returns a new cookie, or `None` if the current one stays. A
    /// cookie that gains the right to skip MFA is always replaced, as someone else may have seen
    /// the old one.
    pub(crate) async fn trust_device(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        skips_factor: bool,
        caller: &Caller,
    ) -> Result<Option<Secret>, InternalError> {
        let (now, ip_address) =
            (self.clock.now(), caller.ip_address.map(|address| address.to_string()));
        match self
            .recognise_device(transaction, |id| id == user_id.as_str(), caller)
            .await
            .catch_refusal()?
        {
            Ok(known) if skips_factor => {
                _ = trusted_device::Entity::delete_by_id(known.id).exec(transaction).await?
            }
            Ok(known) => {
                trusted_device::Entity::update_many()
                    .col_expr(trusted_device::Column::UsedAt, now.into())
                    .col_expr(trusted_device::Column::IpAddress, ip_address.into())
                    .filter(trusted_device::Column::Id.eq(known.id))
                    .exec(transaction)
                    .await?;
                return Ok(None);
            }
            Err(_) => {}
        }
        for surplus in
            self.devices_of(transaction, user_id).await?.into_iter().skip(MAX_PER_USER - 1)
        {
            trusted_device::Entity::delete_by_id(surplus.id).exec(transaction).await?;
        }
        let body = format!("{}.{user_id}", Secret::generate(&self.random).expose());
        let token = Secret::from(format!("{body}.{}", self.vault.keyed_hash(&[SIGNED_AS, &body])));
        let row = trusted_device::Model {
            id: token.hash(),
            user_id: user_id.to_owned(),
            skips_factor,
            user_agent: caller.user_agent.clone(),
            ip_address,
            used_at: now,
            expires_at: now + DEVICE_LIFETIME,
        };
        trusted_device::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        Ok(Some(token))
    }

    /// Returns the user's unexpired devices: those that skip MFA first, then the most recent.
    pub(crate) async fn devices_of(
        &self,
        connection: &impl ConnectionTrait,
        user_id: &UserId,
    ) -> Result<Vec<trusted_device::Model>, InternalError> {
        let live = trusted_device::Entity::find()
            .filter(trusted_device::Column::UserId.eq(user_id))
            .filter(trusted_device::Column::ExpiresAt.gt(self.clock.now()));
        Ok(live
            .order_by_desc(trusted_device::Column::SkipsFactor)
            .order_by_desc(trusted_device::Column::UsedAt)
            .all(connection)
            .await?)
    }
}

pub(crate) async fn distrust_devices(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    trusted_device::Entity::delete_many()
        .filter(trusted_device::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}

pub(crate) async fn stop_remembering(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    trusted_device::Entity::update_many()
        .col_expr(trusted_device::Column::SkipsFactor, false.into())
        .filter(trusted_device::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
