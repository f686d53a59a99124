//! An organization's plans and their features.

use std::collections::BTreeSet;

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict};

use super::OrganizationAdmin;
use crate::{
    admin::{
        access::ManagedOrganization,
        error::AdminError,
        paging::Page,
        types::{Label, Listing, Plan},
    },
    base::{
        error::InternalError,
        events::{Event, EventType},
        storage::{
            Transaction,
            entities::{enrollment, invite, plan},
        },
    },
    records::apps::App,
};

/// The maximum number of roles or features. It is limited because they are included in every token.
const MAX_LABELS: usize = 50;

impl OrganizationAdmin {
    pub async fn plans(
        &self,
        organization: &ManagedOrganization<'_>,
        page: &Page,
    ) -> Result<Listing<Plan>, AdminError> {
        let own =
            plan::Entity::find().filter(plan::Column::OrganizationId.eq(&organization.row.id));
        page.list(
            page.of(own, plan::Column::Name).all(self.database.reader()).await?,
            |row| row.name.clone(),
            describe,
        )
    }

    pub async fn set_plan(
        &self,
        organization: &ManagedOrganization<'_>,
        name: Label,
        features: &[Label],
    ) -> Result<Plan, AdminError> {
        let row = plan::Model {
            organization_id: organization.row.id.clone(),
            name: name.into(),
            features: to_column(features)?,
        };
        let overwrite = OnConflict::columns([plan::Column::OrganizationId, plan::Column::Name])
            .update_column(plan::Column::Features)
            .to_owned();
        let transaction = self.database.write().await?;
        plan::Entity::insert(row.clone().into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(&transaction)
            .await?;
        self.admin_changes
            .commit_change(
                transaction,
                organization.manager,
                Event::without_app(EventType::PlanSet),
                &format!("{}: {} {}", row.organization_id, row.name, row.features),
            )
            .await?;
        Ok(describe(row)?)
    }

    pub async fn remove_plan(
        &self,
        organization: &ManagedOrganization<'_>,
        name: &Label,
    ) -> Result<(), AdminError> {
        let (slug, name) = (&organization.row.id, name.as_str());
        let apps: Vec<_> = self
            .catalog
            .current()
            .await?
            .apps
            .all()
            .filter(|app| app.organization.as_ref() == Some(slug))
            .map(|app| app.id.clone())
            .collect();
        let transaction = self.database.write().await?;
        if plan::Entity::delete_by_id((slug.clone(), name.to_owned()))
            .exec(&transaction)
            .await?
            .rows_affected
            == 0
        {
            return Err(AdminError::NotFound("There is no plan with this name."));
        }
        let enrolled = enrollment::Entity::find()
            .filter(enrollment::Column::AppId.is_in(&apps))
            .filter(enrollment::Column::Plan.eq(name));
        let invited = invite::Entity::find()
            .filter(self.invites.live_invites())
            .filter(invite::Column::AppId.is_in(&apps))
            .filter(invite::Column::Plan.eq(name));
        if enrolled.one(&transaction).await?.is_some() || invited.one(&transaction).await?.is_some()
        {
            return Err(AdminError::Conflict("An enrollment or an invite has this plan.".into()));
        }
        Ok(self
            .admin_changes
            .commit_change(
                transaction,
                organization.manager,
                Event::without_app(EventType::PlanRemoved),
                &format!("{slug}: {name}"),
            )
            .await?)
    }
}

/// Checks that the app's organization has a plan of this name, and returns the name.
pub(crate) async fn known_plan(
    transaction: &Transaction,
    app: &App,
    name: Option<Label>,
) -> Result<Option<String>, AdminError> {
    let Some(name) = name else { return Ok(None) };
    let row = plan::Entity::find_by_id((
        app.organization.clone().unwrap_or_default(),
        String::from(name),
    ))
    .one(transaction)
    .await?;
    row.map(|row| Some(row.name))
        .ok_or(AdminError::Invalid("plan must be a plan of the app's organization."))
}

/// Encodes roles or features as a JSON array, sorted and without duplicates.
pub(crate) fn to_column(labels: &[Label]) -> Result<String, AdminError> {
    let distinct: BTreeSet<_> = labels.iter().map(Label::as_str).collect();
    if distinct.len() > MAX_LABELS {
        return Err(AdminError::Invalid("A list of roles or features can have at most 50."));
    }
    Ok(serde_json::to_string(&distinct)?)
}

fn describe(row: plan::Model) -> Result<Plan, InternalError> {
    Ok(Plan { features: serde_json::from_str(&row.features)?, name: row.name })
}
