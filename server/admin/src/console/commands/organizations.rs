//! Commands for an organization and its members, plans, domains and settings.

use postern_engine::{
    admin::types::{
        DomainChange, Membership, NewOrganization, OrganizationChange, OrganizationStatus,
        PlanFeatures,
    },
    base::mail::Smtp,
    records::organizations::{Branding, RiskRules},
};

use super::{Command, CommandResult, Outcome};
use crate::console::{
    Console,
    submission::{FormData, parse},
    urls,
};

#[derive(Debug)]
pub(in crate::console) enum OrganizationCommand {
    Rename,
    SetStatus(OrganizationStatus),
    SetMember,
    RemoveMember { email: String },
    SetPlan,
    RemovePlan { name: String },
    AddDomain,
    ApproveDomain { name: String },
    RemoveDomain { name: String },
    SetBranding,
    SetSmtpServer,
    RemoveSmtpServer,
    SetRiskRules,
    RemoveRiskRules,
}

pub(super) async fn create(console: &Console<'_>, form: FormData) -> CommandResult {
    let operator = console.manager.as_operator()?;
    let new: NewOrganization = form.read()?;
    let organization = console.engine.organization_admin.create_organization(operator, new).await?;
    Ok(Outcome::redirect_to(urls::organization(&organization.slug)))
}

impl OrganizationCommand {
    pub(in crate::console) fn on(self, slug: &str) -> Command {
        Command::Organization { slug: slug.to_owned(), command: self }
    }

    pub(super) async fn run(
        &self,
        console: &Console<'_>,
        slug: &str,
        mut form: FormData,
    ) -> CommandResult {
        let engine = console.engine;
        let organization = engine.admin_access.manage_organization(&console.manager, slug).await?;
        match self {
            Self::Rename => {
                let change: OrganizationChange = form.read_changes()?;
                engine.organization_admin.change_organization(organization, change).await?;
            }
            Self::SetStatus(status) => {
                let change = OrganizationChange { name: None, status: Some(*status) };
                engine.organization_admin.change_organization(organization, change).await?;
            }
            Self::SetMember => {
                let email = form.take_key("email")?;
                let Membership { role } = form.read()?;
                engine.organization_admin.set_member(&organization, &email, role).await?;
            }
            Self::RemoveMember { email } => {
                engine
                    .organization_admin
                    .remove_member(&organization, &parse("email", email)?)
                    .await?;
            }
            Self::SetPlan => {
                let name = form.take_key("name")?;
                let PlanFeatures { features } = form.read()?;
                engine.organization_admin.set_plan(&organization, name, &features).await?;
            }
            Self::RemovePlan { name } => {
                engine.organization_admin.remove_plan(&organization, &parse("name", name)?).await?;
            }
            Self::AddDomain => {
                let name: String = form.take_key("name")?;
                engine
                    .organization_admin
                    .set_domain(&organization, &name, DomainChange { approved: None })
                    .await?;
            }
            Self::ApproveDomain { name } => {
                let change = DomainChange { approved: Some(true) };
                engine.organization_admin.set_domain(&organization, name, change).await?;
            }
            Self::RemoveDomain { name } => {
                engine.organization_admin.remove_domain(&organization, name).await?
            }
            Self::SetBranding => {
                let branding: Branding = form.read()?;
                engine.organization_admin.set_branding(&organization, branding).await?;
            }
            Self::SetSmtpServer => {
                let server: Smtp = form.read()?;
                engine.organization_admin.set_smtp_server(&organization, Some(server)).await?;
            }
            Self::RemoveSmtpServer => {
                engine.organization_admin.set_smtp_server(&organization, None).await?;
            }
            Self::SetRiskRules => {
                let rules: RiskRules = form.read()?;
                engine.organization_admin.set_risk_rules(&organization, Some(rules)).await?;
            }
            Self::RemoveRiskRules => {
                engine.organization_admin.set_risk_rules(&organization, None).await?
            }
        }
        Ok(Outcome::default())
    }
}
