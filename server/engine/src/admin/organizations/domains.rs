//! An organization's email domains. Its admins request a domain, which takes effect once the
//! operator approves it.

use sea_orm::{
    ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect, QueryTrait,
    sea_query::OnConflict,
};

use super::OrganizationAdmin;
use crate::{
    admin::{
        access::ManagedOrganization,
        error::AdminError,
        paging::Page,
        types::{Domain, DomainChange, Listing},
    },
    base::{
        directory::DEFAULT_DIRECTORY,
        email::Email,
        error::InternalError,
        events::{Event, EventType},
        storage::{
            Transaction,
            entities::{account_link, app, domain, invite, login},
        },
    },
};

impl OrganizationAdmin {
    pub async fn domains(
        &self,
        organization: &ManagedOrganization<'_>,
        page: &Page,
    ) -> Result<Listing<Domain>, AdminError> {
        let own =
            domain::Entity::find().filter(domain::Column::OrganizationId.eq(&organization.row.id));
        let rows = page.of(own, domain::Column::Name).all(self.database.reader()).await?;
        page.list(rows, |row| row.name.clone(), |row| Ok(describe(row)))
    }

    pub async fn set_domain(
        &self,
        ManagedOrganization { manager, row: owner, .. }: &ManagedOrganization<'_>,
        name: &str,
        change: DomainChange,
    ) -> Result<Domain, AdminError> {
        let (name, transaction) = (parse_domain(name)?, self.catalog.begin_change().await?);
        let claims = domain::Entity::find()
            .filter(domain::Column::Name.eq(&name))
            .filter(domain::Column::Approved.eq(true));
        let holder = claims.one(&transaction).await?.map(|row| row.organization_id);
        let was_approved = holder.as_ref() == Some(&owner.id);
        let approved = change.approved.unwrap_or(was_approved);
        if approved && !was_approved {
            manager.as_operator()?;
            if holder.is_some() {
                return Err(AdminError::Conflict(
                    "This domain is approved for another organization.".into(),
                ));
            }
        }
        let row = domain::Model { organization_id: owner.id.clone(), name, approved };
        let overwrite = OnConflict::columns([domain::Column::OrganizationId, domain::Column::Name])
            .update_column(domain::Column::Approved)
            .to_owned();
        domain::Entity::insert(row.clone().into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(&transaction)
            .await?;
        let event = Event::without_app(match (was_approved, approved) {
            (_, true) => EventType::DomainApproved,
            (false, false) => EventType::DomainRequested,
            (true, false) => {
                revoke_mailed_secrets(&transaction, &row.name).await?;
                EventType::DomainWithdrawn
            }
        });
        self.admin_changes
            .commit_catalog_change(
                transaction,
                manager,
                event,
                &format!("{}: {}", owner.id, row.name),
            )
            .await?;
        Ok(describe(row))
    }

    pub async fn remove_domain(
        &self,
        ManagedOrganization { manager, row: owner, .. }: &ManagedOrganization<'_>,
        name: &str,
    ) -> Result<(), AdminError> {
        let (name, transaction) = (parse_domain(name)?, self.catalog.begin_change().await?);
        if approved_for(&transaction, &owner.id).await?.contains(&name) {
            revoke_mailed_secrets(&transaction, &name).await?;
        }
        if domain::Entity::delete_by_id((owner.id.clone(), name.clone()))
            .exec(&transaction)
            .await?
            .rows_affected
            == 0
        {
            return Err(AdminError::NotFound("This organization has no such domain."));
        }
        Ok(self
            .admin_changes
            .commit_catalog_change(
                transaction,
                manager,
                Event::without_app(EventType::DomainRemoved),
                &format!("{}: {name}", owner.id),
            )
            .await?)
    }
}

pub(crate) async fn approved_for(
    transaction: &Transaction,
    slug: &str,
) -> Result<Vec<String>, InternalError> {
    let approved = domain::Entity::find()
        .filter(domain::Column::OrganizationId.eq(slug))
        .filter(domain::Column::Approved.eq(true));
    Ok(approved.all(transaction).await?.into_iter().map(|row| row.name).collect())
}

/// Invalidates the codes, links and invites mailed to this domain, because the organization's SMTP
/// server may have seen them.
pub(super) async fn revoke_mailed_secrets(
    transaction: &Transaction,
    name: &str,
) -> Result<(), InternalError> {
    let ending = format!("@{name}");
    account_link::Entity::delete_many()
        .filter(account_link::Column::DirectoryId.eq(DEFAULT_DIRECTORY))
        .filter(account_link::Column::Email.ends_with(&ending))
        .exec(transaction)
        .await?;
    login::Entity::delete_many()
        .filter(login::Column::DirectoryId.eq(DEFAULT_DIRECTORY))
        .filter(login::Column::EmailFolded.ends_with(&ending))
        .exec(transaction)
        .await?;
    let apps = app::Entity::find()
        .select_only()
        .column(app::Column::Id)
        .filter(app::Column::DirectoryId.eq(DEFAULT_DIRECTORY));
    invite::Entity::delete_many()
        .filter(invite::Column::AppId.in_subquery(apps.into_query()))
        .filter(invite::Column::Email.ends_with(&ending))
        .exec(transaction)
        .await?;
    Ok(())
}

pub(crate) fn parse_domain(name: &str) -> Result<String, AdminError> {
    Email::parse_domain(name)
        .map_err(|invalid| AdminError::Malformed(format!("A domain {invalid}")))
}

fn describe(row: domain::Model) -> Domain {
    Domain { name: row.name, approved: row.approved }
}
