//! The roles of addresses in organizations.

use std::collections::BTreeMap;

use postern_models::admin::MemberRole;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};

use crate::{
    Engine, Fault,
    storage::{
        Transaction,
        entities::{enrollment, member},
        text::named,
    },
};

impl Engine {
    /// The roles of a proved address, by the organizations' slugs.
    pub(crate) async fn memberships(
        &self,
        connection: &impl ConnectionTrait,
        email: &str,
    ) -> Result<BTreeMap<String, MemberRole>, Fault> {
        if !self.is_shared() {
            return Ok(BTreeMap::new());
        }
        let rows =
            member::Entity::find().filter(member::Column::Email.eq(email)).all(connection).await?;
        rows.into_iter().map(|row| Ok((row.organization_id, named(&row.role)?))).collect()
    }

    /// So that the address's next holder does not get them.
    pub(crate) async fn forget_memberships(
        &self,
        transaction: &Transaction,
        email: &str,
    ) -> Result<Vec<member::Model>, Fault> {
        if !self.is_shared() {
            return Ok(Vec::new());
        }
        Ok(member::Entity::delete_many()
            .filter(member::Column::Email.eq(email))
            .exec_with_returning(transaction)
            .await?)
    }

    /// A membership follows an account to its new address only if one of the organization's apps knows the
    /// account. Anyone can be made a member, and a stranger's new address is none of its business.
    pub(crate) async fn move_memberships(
        &self,
        transaction: &Transaction,
        user_id: &str,
        old: &str,
        new: &str,
    ) -> Result<(), Fault> {
        let enrollments = enrollment::Entity::find()
            .filter(enrollment::Column::UserId.eq(user_id))
            .all(transaction)
            .await?;
        let catalog = self.catalog_in_hand();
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
                store(transaction, member::Model { email: new.to_owned(), ..row }).await?;
            }
        }
        Ok(())
    }
}

pub(crate) async fn store(transaction: &Transaction, row: member::Model) -> Result<(), Fault> {
    let overwrite = OnConflict::columns([member::Column::OrganizationId, member::Column::Email])
        .update_column(member::Column::Role)
        .to_owned();
    member::Entity::insert(row.into_active_model())
        .on_conflict(overwrite)
        .exec_without_returning(transaction)
        .await?;
    Ok(())
}
