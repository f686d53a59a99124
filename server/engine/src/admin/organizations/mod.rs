//! Creating, renaming and suspending organizations.

mod domains;
mod members;
mod options;
mod plans;

use std::sync::Arc;

use domains::revoke_mailed_secrets;
pub(crate) use domains::{approved_for, parse_domain};
pub(crate) use plans::{known_plan, to_column};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, TryInsertResult};

use super::{
    access::{AdminScope, ManagedOrganization, Manager, Operator},
    changes::AdminChanges,
    error::AdminError,
    paging::Page,
};
use crate::{
    admin::types::{
        Listing, NewOrganization, Organization, OrganizationChange, OrganizationStatus,
    },
    base::{
        clock::Clock,
        events::{Event, EventType},
        storage::{Database, entities::organization, name_of},
    },
    policy::risk::RiskSettings,
    records::{catalog::Catalog, invites::Invites, organizations::OrganizationStore},
};

const NO_NAME: AdminError = AdminError::Invalid("name must not be empty.");

/// Manages organizations, with their members, domains, plans and options.
pub struct OrganizationAdmin {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) risk_settings: Arc<RiskSettings>,
    pub(crate) organization_store: Arc<OrganizationStore>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) invites: Arc<Invites>,
    pub(crate) admin_changes: Arc<AdminChanges>,
}

impl OrganizationAdmin {
    pub async fn list(
        &self,
        manager: &Manager,
        page: &Page,
    ) -> Result<Listing<Organization>, AdminError> {
        let all = organization::Entity::find().filter(organization::Column::Enabled.eq(true));
        let reached = match &manager.scope {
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

    pub fn describe(&self, managed: &ManagedOrganization<'_>) -> Organization {
        self.describe_organization(managed.row.clone())
    }

    pub async fn create_organization(
        &self,
        Operator(manager): Operator<'_>,
        new: NewOrganization,
    ) -> Result<Organization, AdminError> {
        let row = self.organization_store.new_organization(new.slug.as_str(), new.name.as_str());
        if row.name.is_empty() {
            return Err(NO_NAME);
        }
        let transaction = self.catalog.begin_change().await?;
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
        self.admin_changes
            .commit_catalog_change(
                transaction,
                manager,
                Event::without_app(EventType::OrganizationCreated),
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
            let transaction = self.catalog.begin_change().await?;
            update.exec(&transaction).await?;
            if change.status == Some(OrganizationStatus::Suspended) {
                for name in approved_for(&transaction, &row.id).await? {
                    revoke_mailed_secrets(&transaction, &name).await?;
                }
            }
            self.admin_changes
                .commit_catalog_change(
                    transaction,
                    manager,
                    Event::without_app(EventType::OrganizationChanged),
                    &format!("{}: {}", row.id, changed.join(" and ")),
                )
                .await?;
        }
        Ok(self.describe_organization(row))
    }

    fn describe_organization(&self, row: organization::Model) -> Organization {
        let mut apps: Vec<_> = self
            .catalog
            .cached()
            .apps
            .all()
            .filter(|app| app.organization.as_ref() == Some(&row.id) && !app.is_account())
            .map(|app| app.id.to_string())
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
