//! Managing organization members. A member is an email address, which need not have an account yet.
//! Only a user who has verified that email address can use the membership.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::OrganizationAdmin;
use crate::{
    admin::{
        access::ManagedOrganization,
        error::AdminError,
        paging::Page,
        types::{Listing, Member},
    },
    base::{
        email::Email,
        error::InternalError,
        events::{Event, EventType},
        storage::{Transaction, entities::member, lock, name_of, named},
    },
    records::members::{MemberRole, store_member},
};

impl OrganizationAdmin {
    pub async fn members(
        &self,
        organization: &ManagedOrganization<'_>,
        page: &Page,
    ) -> Result<Listing<Member>, AdminError> {
        let own =
            member::Entity::find().filter(member::Column::OrganizationId.eq(&organization.row.id));
        page.list(
            page.of(own, member::Column::Email).all(self.database.reader()).await?,
            |row| row.email.clone(),
            describe,
        )
    }

    pub async fn set_member(
        &self,
        organization: &ManagedOrganization<'_>,
        address: &Email,
        role: MemberRole,
    ) -> Result<Member, AdminError> {
        let (transaction, earlier) =
            self.begin_member_change(organization, address, Some(role)).await?;
        let (slug, email) = (&organization.row.id, address.canonical());
        let row = member::Model {
            organization_id: slug.clone(),
            email: email.to_owned(),
            role: name_of(role),
            created_at: earlier.map_or(self.clock.now(), |row| row.created_at),
        };
        store_member(&transaction, row.clone()).await?;
        self.admin_changes
            .commit_change(
                transaction,
                organization.manager,
                Event::without_app(EventType::MemberSet).email(email),
                &format!("{slug}: {}", row.role),
            )
            .await?;
        Ok(describe(row)?)
    }

    pub async fn remove_member(
        &self,
        organization: &ManagedOrganization<'_>,
        address: &Email,
    ) -> Result<(), AdminError> {
        let (transaction, earlier) = self.begin_member_change(organization, address, None).await?;
        let row = earlier.ok_or(AdminError::NotFound("This address is not a member."))?;
        member::Entity::delete_by_id((row.organization_id, row.email)).exec(&transaction).await?;
        Ok(self
            .admin_changes
            .commit_change(
                transaction,
                organization.manager,
                Event::without_app(EventType::MemberRemoved).email(address.canonical()),
                &organization.row.id,
            )
            .await?)
    }

    /// Begins a membership change, and returns the transaction and the current row. Only an owner
    /// may add or remove owners, and only the operator may remove the last one.
    async fn begin_member_change(
        &self,
        organization: &ManagedOrganization<'_>,
        address: &Email,
        role: Option<MemberRole>,
    ) -> Result<(Transaction, Option<member::Model>), AdminError> {
        let (transaction, slug, owner) =
            (self.database.write().await?, &organization.row.id, name_of(MemberRole::Owner));
        lock(&transaction, &format!("members of {slug}")).await?;
        let earlier = member::Entity::find_by_id((slug.clone(), address.canonical().to_owned()))
            .one(&transaction)
            .await?;
        let (was_owner, becomes_owner) = (
            earlier.as_ref().is_some_and(|row| row.role == owner),
            role == Some(MemberRole::Owner),
        );
        if (was_owner || becomes_owner) && organization.role != MemberRole::Owner {
            return Err(AdminError::Forbidden("Only an owner may change who is an owner.".into()));
        }
        let other_owner = member::Entity::find()
            .filter(member::Column::OrganizationId.eq(slug))
            .filter(member::Column::Role.eq(owner))
            .filter(member::Column::Email.ne(address.canonical()));
        if was_owner
            && !becomes_owner
            && organization.manager.as_operator().is_err()
            && other_owner.one(&transaction).await?.is_none()
        {
            return Err(AdminError::Conflict(
                "This is the only owner. Make another one first.".into(),
            ));
        }
        Ok((transaction, earlier))
    }
}

fn describe(row: member::Model) -> Result<Member, InternalError> {
    Ok(Member { role: named(&row.role)?, email: row.email, created_at: row.created_at.seconds() })
}
