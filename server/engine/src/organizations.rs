//! Organizations in the catalog: the entries from the settings file, and each organization's own
//! options.

use std::{collections::HashMap, sync::Arc};

use postern_models::admin::{Branding, RiskRules};
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};

use crate::{
    Engine, InternalError,
    apps::App,
    mail::{OwnRelay, OwnSmtp},
    storage::{
        Transaction,
        entities::{domain, organization},
    },
};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Options {
    pub(crate) branding: Branding,
    pub(crate) smtp: Option<OwnSmtp>,
    pub(crate) risk: Option<RiskRules>,
}

pub(crate) struct Tenant {
    name: String,
    /// The email domains that the operator has approved.
    pub(crate) domains: Vec<String>,
    pub(crate) branding: Branding,
    pub(crate) risk: Option<RiskRules>,
    pub(crate) relay: Option<OwnRelay>,
}

/// The enabled organizations, by slug. Suspended organizations are left out, so their options have
/// no effect.
pub(crate) type Tenants = HashMap<String, Tenant>;

impl Engine {
    pub(crate) async fn load_tenants(
        &self,
        connection: &impl ConnectionTrait,
    ) -> Result<Tenants, InternalError> {
        let mut tenants = Tenants::new();
        for row in organization::Entity::find()
            .filter(organization::Column::Enabled.eq(true))
            .filter(organization::Column::Suspended.eq(false))
            .all(connection)
            .await?
        {
            let Options { branding, smtp, risk } = self.options_of(&row)?;
            tenants.insert(
                row.id,
                Tenant {
                    name: row.name,
                    domains: Vec::new(),
                    branding,
                    risk,
                    relay: smtp.map(OwnRelay::new),
                },
            );
        }
        for row in
            domain::Entity::find().filter(domain::Column::Approved.eq(true)).all(connection).await?
        {
            if let Some(tenant) = tenants.get_mut(&row.organization_id) {
                tenant.domains.push(row.name);
            }
        }
        Ok(tenants)
    }

    pub(crate) fn options_of(&self, row: &organization::Model) -> Result<Options, InternalError> {
        let Some(sealed) = &row.sealed_options else { return Ok(Options::default()) };
        self.vault.open(&options_label(&row.id), sealed).ok_or_else(|| {
            InternalError::Internal(format!(
                "the organization {} does not open with the secret key",
                row.id
            ))
        })
    }

    pub(crate) fn seal_options(
        &self,
        slug: &str,
        options: &Options,
    ) -> Result<Vec<u8>, InternalError> {
        self.vault.seal(&self.ambient, &options_label(slug), options)
    }

    /// Returns the built-in app with the organization's branding and SMTP server, for mail
    /// requested on its behalf. Any other app is returned unchanged.
    pub async fn with_organization_branding(
        &self,
        app: Arc<App>,
        slug: Option<&str>,
    ) -> Result<Arc<App>, InternalError> {
        let catalog = self.catalog().await?;
        let Some((slug, tenant)) = slug
            .filter(|_| app.id == App::ACCOUNT_ID)
            .and_then(|slug| catalog.tenants.get_key_value(slug))
        else {
            return Ok(app);
        };
        let mut dressed = App { mailed_by: Some(slug.clone()), ..App::clone(&app) };
        dressed.brand.name = tenant.name.clone();
        // Leave out the support address. Anyone can request this mail for any recipient, and a
        // reply would disclose the link to the organization.
        dressed.fall_back_to(&Branding { support_email: None, ..tenant.branding.clone() });
        Ok(dressed.into())
    }
}

fn options_label(slug: &str) -> String {
    format!("options of {slug}")
}

/// An organization as listed in the settings file.
pub struct OrganizationSettings {
    pub slug: String,
    pub name: String,
}

impl Engine {
    /// Stores the organizations of the settings file. One that was removed from the file is
    /// disabled, and keeps its data.
    pub(crate) async fn replace_organizations(
        &self,
        transaction: &Transaction,
        listed: &[OrganizationSettings],
    ) -> Result<(), InternalError> {
        organization::Entity::update_many()
            .col_expr(organization::Column::Enabled, false.into())
            .filter(organization::Column::InFile.eq(true))
            .exec(transaction)
            .await?;
        for OrganizationSettings { slug, name } in listed {
            let row = organization::Model { in_file: true, ..self.new_organization(slug, name) };
            let overwrite = OnConflict::column(organization::Column::Id)
                .update_columns([
                    organization::Column::Name,
                    organization::Column::InFile,
                    organization::Column::Enabled,
                ])
                .to_owned();
            organization::Entity::insert(row.into_active_model())
                .on_conflict(overwrite)
                .exec_without_returning(transaction)
                .await?;
        }
        Ok(())
    }

    pub(crate) fn new_organization(&self, slug: &str, name: &str) -> organization::Model {
        organization::Model {
            id: slug.to_owned(),
            name: name.to_owned(),
            in_file: false,
            enabled: true,
            suspended: false,
            sealed_options: None,
            created_at: self.now(),
        }
    }
}
