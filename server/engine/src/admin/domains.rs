//! An organization's mail domains. Its admins ask for one, and it counts once the operator has approved it.

use postern_models::admin::{Domain, DomainChange, Listing};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict};

use super::{AdminError, ManagedOrganization, Page};
use crate::{Engine, audit::Event, storage::entities::domain, users::Address};

impl Engine {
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
        let (name, transaction) = (parse(name)?, self.change_catalog().await?);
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
                    "This domain is approved for another organization.",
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
        let event =
            Event::without_app(if approved { "domain_approved" } else { "domain_requested" });
        self.commit_catalog_change(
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
        let (name, transaction) = (parse(name)?, self.change_catalog().await?);
        if domain::Entity::delete_by_id((owner.id.clone(), name.clone()))
            .exec(&transaction)
            .await?
            .rows_affected
            == 0
        {
            return Err(AdminError::NotFound("This organization has no such domain."));
        }
        Ok(self
            .commit_catalog_change(
                transaction,
                manager,
                Event::without_app("domain_removed"),
                &format!("{}: {name}", owner.id),
            )
            .await?)
    }
}

pub(super) fn parse(name: &str) -> Result<String, AdminError> {
    Address::parse_domain(name)
        .map_err(|invalid| AdminError::Malformed(format!("A domain {invalid}")))
}

fn describe(row: domain::Model) -> Domain {
    Domain { name: row.name, approved: row.approved }
}
