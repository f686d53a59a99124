//! Organizations as the catalog holds them: those of the settings file, and what each has set for itself.

use std::{collections::HashMap, sync::Arc};

use postern_models::admin::{Branding, RiskRules};
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};

use crate::{
    Engine, Fault,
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
    /// Those that the operator has approved.
    pub(crate) domains: Vec<String>,
    pub(crate) branding: Branding,
    pub(crate) risk: Option<RiskRules>,
    pub(crate) relay: Option<OwnRelay>,
}

/// The enabled organizations, by their slugs. What a suspended one has set counts for nothing.
pub(crate) type Tenants = HashMap<String, Tenant>;

impl Engine {
    pub(crate) async fn load_tenants(
        &self,
        connection: &impl ConnectionTrait,
    ) -> Result<Tenants, Fault> {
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

    pub(crate) fn options_of(&self, row: &organization::Model) -> Result<Options, Fault> {
        let Some(sealed) = &row.sealed_options else { return Ok(Options::default()) };
        self.vault.open(&options_label(&row.id), sealed).ok_or_else(|| {
            Fault::Internal(format!(
                "the organization {} does not open with the secret key",
                row.id
            ))
        })
    }

    pub(crate) fn seal_options(&self, slug: &str, options: &Options) -> Result<Vec<u8>, Fault> {
        self.vault.seal(&self.ambient, &options_label(slug), options)
    }

    /// The built-in app with an organization's looks and SMTP server, for a mail that is asked for in its name.
    pub async fn in_name_of(&self, app: Arc<App>, slug: Option<&str>) -> Result<Arc<App>, Fault> {
        let catalog = self.catalog().await?;
        let Some((slug, tenant)) = slug
            .filter(|_| app.id == App::ACCOUNT_ID)
            .and_then(|slug| catalog.tenants.get_key_value(slug))
        else {
            return Ok(app);
        };
        let mut dressed = App { mailed_by: Some(slug.clone()), ..App::clone(&app) };
        dressed.brand.name = tenant.name.clone();
        // Anyone can ask for such a mail to anyone, and a reply would quote its link.
        dressed.fall_back_to(&Branding { support_email: None, ..tenant.branding.clone() });
        Ok(dressed.into())
    }
}

fn options_label(slug: &str) -> String {
    format!("options of {slug}")
}

/// An entry of the settings file.
pub struct OrganizationSettings {
    pub slug: String,
    pub name: String,
}

impl Engine {
    /// One that has been taken out of the file is disabled, and keeps its data.
    pub(crate) async fn replace_organizations(
        &self,
        transaction: &Transaction,
        listed: &[OrganizationSettings],
    ) -> Result<(), Fault> {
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
