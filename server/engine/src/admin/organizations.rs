use postern_models::admin::{
    Listing, NewOrganization, Organization, OrganizationChange, OrganizationStatus,
};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, TryInsertResult};

use super::{AdminError, AdminScope, ManagedOrganization, Manager, Operator, Page, domains};
use crate::{
    Engine,
    audit::Event,
    storage::{entities::organization, text::name_of},
};

const NO_NAME: AdminError = AdminError::Invalid("name must not be empty.");

impl Engine {
    pub async fn organizations(
        &self,
        manager: &Manager,
        page: &Page,
    ) -> Result<Listing<Organization>, AdminError> {
        let all = organization::Entity::find().filter(organization::Column::Enabled.eq(true));
        let reached = match &manager.reach {
            AdminScope::Everything => all,
            AdminScope::Organizations(roles) => {
                all.filter(organization::Column::Id.is_in(roles.keys()))
            }
            AdminScope::App(_) => {
                return Err(AdminError::Forbidden("An API key reaches only its own app.".into()));
            }
        };
        let rows = page.of(reached, organization::Column::Id).all(self.database.reader()).await?;
        page.list(rows, |row| row.id.clone(), |row| Ok(self.describe_organization(row)))
    }

    pub fn organization(&self, managed: &ManagedOrganization<'_>) -> Organization {
        self.describe_organization(managed.row.clone())
    }

    pub async fn create_organization(
        &self,
        Operator(manager): Operator<'_>,
        new: NewOrganization,
    ) -> Result<Organization, AdminError> {
        let row = self.new_organization(new.slug.as_str(), new.name.as_str());
        if row.name.is_empty() {
            return Err(NO_NAME);
        }
        let transaction = self.change_catalog().await?;
        let insert =
            organization::Entity::insert(row.clone().into_active_model()).on_conflict_do_nothing();
        if !matches!(
            insert.exec_without_returning(&transaction).await?,
            TryInsertResult::Inserted(1)
        ) {
            return Err(AdminError::Conflict(
                "An organization has this slug, or had it in the settings file.".into(),
            ));
        }
        self.commit_catalog_change(
            transaction,
            manager,
            Event::without_app("organization_created"),
            &row.id,
        )
        .await?;
        Ok(self.describe_organization(row))
    }

    pub async fn change_organization(
        &self,
        ManagedOrganization { manager, mut row, .. }: ManagedOrganization<'_>,
        change: OrganizationChange,
    ) -> Result<Organization, AdminError> {
        let mut update =
            organization::Entity::update_many().filter(organization::Column::Id.eq(&row.id));
        let mut changed = Vec::new();
        if let Some(name) = change.name.map(String::from).filter(|name| *name != row.name) {
            if row.in_file || name.is_empty() {
                return Err(if row.in_file {
                    AdminError::Conflict("The name is written in the settings file.".into())
                } else {
                    NO_NAME
                });
            }
            update = update.col_expr(organization::Column::Name, name.as_str().into());
            row.name = name;
            changed.push("renamed".to_owned());
        }
        if let Some(status) = change.status {
            manager.as_operator()?;
            row.suspended = status == OrganizationStatus::Suspended;
            update = update.col_expr(organization::Column::Suspended, row.suspended.into());
            changed.push(name_of(status));
        }
        if !changed.is_empty() {
            let transaction = self.change_catalog().await?;
            update.exec(&transaction).await?;
            if change.status == Some(OrganizationStatus::Suspended) {
                for name in domains::approved_for(&transaction, &row.id).await? {
                    domains::revoke_mailed_secrets(&transaction, &name).await?;
                }
            }
            self.commit_catalog_change(
                transaction,
                manager,
                Event::without_app("organization_changed"),
                &format!("{}: {}", row.id, changed.join(" and ")),
            )
            .await?;
        }
        Ok(self.describe_organization(row))
    }

    fn describe_organization(&self, row: organization::Model) -> Organization {
        let mut apps: Vec<_> = self
            .cached_catalog()
            .apps
            .all()
            .filter(|app| app.organization.as_ref() == Some(&row.id) && !app.is_account())
            .map(|app| app.id.clone())
            .collect();
        apps.sort();
        let status =
            if row.suspended { OrganizationStatus::Suspended } else { OrganizationStatus::Active };
        Organization {
            slug: row.id,
            name: row.name,
            status,
            apps,
            created_at: row.created_at.seconds(),
        }
    }
}
