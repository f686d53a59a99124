//! Organization memberships, which give an email address a role in an organization.

use std::{collections::BTreeMap, fmt::Debug, sync::Arc};

use schemars::JsonSchema;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};

use super::catalog::Catalog;
use crate::base::{
    directory::Directory,
    error::InternalError,
    ids::UserId,
    storage::{
        Transaction,
        entities::{enrollment, member},
        named,
    },
};

/// In rising order.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum MemberRole {
    Member,
    Admin,
    Owner,
}

/// Reads and moves memberships.
pub(crate) struct Members {
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
}

impl Members {
    /// Returns the roles of `email` by organization slug. The email address must be verified.
    pub(crate) async fn memberships(
        &self,
        connection: &impl ConnectionTrait,
        email: &str,
    ) -> Result<BTreeMap<String, MemberRole>, InternalError> {
        if !self.directory.is_default() {
            return Ok(BTreeMap::new());
        }
        let rows =
            member::Entity::find().filter(member::Column::Email.eq(email)).all(connection).await?;
        rows.into_iter().map(|row| Ok((row.organization_id, named(&row.role)?))).collect()
    }

    /// Deletes and returns the memberships of `email`, so that the next owner of the email address
    /// does not inherit them.
    pub(crate) async fn forget_memberships(
        &self,
        transaction: &Transaction,
        email: &str,
    ) -> Result<Vec<member::Model>, InternalError> {
        if !self.directory.is_default() {
            return Ok(Vec::new());
        }
        Ok(member::Entity::delete_many()
            .filter(member::Column::Email.eq(email))
            .exec_with_returning(transaction)
            .await?)
    }

    /// Moves an account's memberships to its new email address. A membership is dropped unless the
    /// user is enrolled in one of the organization's apps: an organization can add anyone as a
    /// member, and must not learn a stranger's new email address that way.
    pub(crate) async fn move_memberships(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        old: &str,
        new: &str,
    ) -> Result<(), InternalError> {
        let enrollments = enrollment::Entity::find()
            .filter(enrollment::Column::UserId.eq(user_id))
            .all(transaction)
            .await?;
        let catalog = self.catalog.cached();
        let knowing: Vec<_> = catalog
            .apps
            .all()
            .filter(|app| enrollments.iter().any(|row| row.app_id == app.id))
            .filter_map(|app| app.organization.clone())
            .collect();
        for row in self.forget_memberships(transaction, old).await? {
            let there = member::Entity::find_by_id((row.organization_id.clone(), new.to_owned()))
                .one(transaction)
                .await?;
            let role_there = there.map(|there| named::<MemberRole>(&there.role)).transpose()?;
            if knowing.contains(&row.organization_id) && role_there < Some(named(&row.role)?) {
                store_member(transaction, member::Model { email: new.to_owned(), ..row }).await?;
            }
        }
        Ok(())
    }
}

pub(crate) async fn store_member(
    transaction: &Transaction,
    row: member::Model,
) -> Result<(), InternalError> {
    let overwrite = OnConflict::columns([member::Column::OrganizationId, member::Column::Email])
        .update_column(member::Column::Role)
        .to_owned();
    member::Entity::insert(row.into_active_model())
        .on_conflict(overwrite)
        .exec_without_returning(transaction)
        .await?;
    Ok(())
}
