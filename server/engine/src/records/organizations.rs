//! Organizations in the catalog: the entries from the settings file, and each organization's own
//! options.

use std::{collections::HashMap, sync::Arc};

use postern_models::BrandColor;
use schemars::JsonSchema;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};

use crate::base::{
    clock::Clock,
    error::InternalError,
    mail::{OwnRelay, OwnSmtp},
    random::Random,
    storage::{
        Transaction,
        entities::{domain, organization},
    },
    vault::Vault,
};

/// For those of its apps that have none of their own.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Branding {
    pub logo: Option<String>,
    pub color: Option<BrandColor>,
    pub support_email: Option<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RiskRules {
    pub step_up_score: u32,
    pub block_score: Option<u32>,
    pub log_only: bool,
    pub new_device_score: u32,
    pub impossible_travel_score: u32,
    pub velocity_score: u32,
    /// Failures from one IP address add to the risk score once they exceed this number.
    pub velocity_threshold: u32,
}

impl RiskRules {
    pub const HIGHEST_SCORE: u32 = 1000;
    pub const HIGHEST_VELOCITY: u32 = 10_000;
}

impl Default for RiskRules {
    fn default() -> Self {
        Self {
            step_up_score: 30,
            block_score: None,
            log_only: false,
            new_device_score: 20,
            impossible_travel_score: 50,
            velocity_score: 30,
            velocity_threshold: 10,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Options {
    pub(crate) branding: Branding,
    pub(crate) smtp: Option<OwnSmtp>,
    pub(crate) risk: Option<RiskRules>,
}

pub(crate) struct Tenant {
    pub(crate) name: String,
    /// The email domains that the operator has approved.
    pub(crate) domains: Vec<String>,
    pub(crate) branding: Branding,
    pub(crate) risk: Option<RiskRules>,
    pub(crate) relay: Option<OwnRelay>,
}

/// The enabled organizations, by slug. Suspended organizations are left out, so their options have
/// no effect.
pub(crate) type Tenants = HashMap<String, Tenant>;

/// Reads and writes the stored organizations.
pub(crate) struct OrganizationStore {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) vault: Vault,
}

impl OrganizationStore {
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
            InternalError::Unexpected(format!(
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
        self.vault.seal(&self.random, &options_label(slug), options)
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

impl OrganizationStore {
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
            created_at: self.clock.now(),
        }
    }
}
