//! The links between accounts and their identities at upstream providers.

use std::fmt::Debug;

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};
use serde::{Deserialize, Serialize};

use crate::base::{
    error::InternalError,
    ids::UserId,
    secrets::Secret,
    storage::{
        Transaction,
        entities::{identity, user},
        lock,
    },
};

/// An upstream identity that is not linked to an account yet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct NewIdentity {
    pub(crate) directory_id: String,
    pub(crate) provider_id: String,
    pub(crate) provider_name: String,
    pub(crate) subject: String,
    pub(crate) label: String,
    pub(crate) name: Option<String>,
    /// The account already existed, so its owner is notified.
    pub(crate) joins_account: bool,
}

impl NewIdentity {
    pub(crate) fn row_id(&self) -> String {
        Secret::from(format!("{} {} {}", self.directory_id, self.provider_id, self.subject)).hash()
    }
}

pub(crate) async fn account_of(
    transaction: &Transaction,
    identity: &NewIdentity,
) -> Result<Option<user::Model>, InternalError> {
    let Some(row) = identity::Entity::find_by_id(identity.row_id()).one(transaction).await? else {
        return Ok(None);
    };
    Ok(user::Entity::find_by_id(row.user_id).one(transaction).await?)
}

pub(crate) async fn identities_of(
    connection: &impl ConnectionTrait,
    user_id: &UserId,
) -> Result<Vec<identity::Model>, InternalError> {
    Ok(identity::Entity::find()
        .filter(identity::Column::UserId.eq(user_id))
        .order_by_asc(identity::Column::CreatedAt)
        .all(connection)
        .await?)
}

pub(crate) async fn forget_identities(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    identity::Entity::delete_many()
        .filter(identity::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}

/// Whether the identity is linked to another account. Locks the identity, so that the answer
/// holds until the transaction ends.
pub(crate) async fn is_linked_elsewhere(
    transaction: &Transaction,
    identity: &NewIdentity,
    email: &str,
) -> Result<bool, InternalError> {
    lock(transaction, &identity.row_id()).await?;
    Ok(account_of(transaction, identity).await?.is_some_and(|account| account.email != email))
}
