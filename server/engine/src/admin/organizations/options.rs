//! An organization's branding, SMTP server and risk rules.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use url::Url;

use super::OrganizationAdmin;
use crate::{
    admin::{access::ManagedOrganization, error::AdminError},
    base::{
        email::Email,
        events::{Event, EventType},
        mail::{OwnSmtp, Smtp},
        redirect,
        storage::entities::organization,
    },
    records::organizations::{Branding, Options, RiskRules},
};

impl OrganizationAdmin {
    pub fn branding(&self, organization: &ManagedOrganization<'_>) -> Result<Branding, AdminError> {
        Ok(self.organization_store.options_of(&organization.row)?.branding)
    }

    pub async fn set_branding(
        &self,
        organization: &ManagedOrganization<'_>,
        mut branding: Branding,
    ) -> Result<Branding, AdminError> {
        let malformed = |field| move |invalid| AdminError::Malformed(format!("{field} {invalid}"));
        branding
            .logo
            .as_deref()
            .map(redirect::parse_secure)
            .transpose()
            .map_err(malformed("logo"))?;
        branding.support_email = branding
            .support_email
            .as_deref()
            .map(Email::parse_reply_to)
            .transpose()
            .map_err(malformed("support_email"))?;
        self.change_options(organization, EventType::BrandingChanged, |options| {
            options.branding = branding.clone()
        })
        .await?;
        Ok(branding)
    }

    pub fn smtp_server(&self, organization: &ManagedOrganization<'_>) -> Result<Smtp, AdminError> {
        let own = self.organization_store.options_of(&organization.row)?.smtp;
        own.map(|own| without_password(own.server))
            .ok_or(AdminError::NotFound("This organization has no SMTP server."))
    }

    pub async fn set_smtp_server(
        &self,
        organization: &ManagedOrganization<'_>,
        server: Option<Smtp>,
    ) -> Result<Option<Smtp>, AdminError> {
        let is_guarded = organization.manager.as_operator().is_err();
        let own = server.clone().map(|server| OwnSmtp { server, is_guarded });
        own.as_ref().map(OwnSmtp::settings).transpose().map_err(AdminError::Malformed)?;
        self.change_options(organization, EventType::SmtpChanged, |options| options.smtp = own)
            .await?;
        Ok(server.map(without_password))
    }

    /// Returns the risk rules in effect, and whether the organization set them itself.
    pub fn risk_rules(
        &self,
        organization: &ManagedOrganization<'_>,
    ) -> Result<(RiskRules, bool), AdminError> {
        let own = self.organization_store.options_of(&organization.row)?.risk;
        Ok((own.unwrap_or(self.risk_settings.rules), own.is_some()))
    }

    /// Sets the organization's risk rules. With `None`, the operator's rules apply.
    pub async fn set_risk_rules(
        &self,
        organization: &ManagedOrganization<'_>,
        rules: Option<RiskRules>,
    ) -> Result<(), AdminError> {
        if !rules.is_none_or(is_in_range) {
            return Err(AdminError::Invalid(
                "Scores must be from 0 to 1000, their thresholds from 1 to 1000, and velocity_threshold from 1 to 10000.",
            ));
        }
        self.change_options(organization, EventType::RiskRulesChanged, |options| {
            options.risk = rules
        })
        .await
    }

    async fn change_options(
        &self,
        ManagedOrganization { manager, row, .. }: &ManagedOrganization<'_>,
        event: EventType,
        change: impl FnOnce(&mut Options),
    ) -> Result<(), AdminError> {
        let transaction = self.catalog.begin_change().await?;
        let latest = organization::Entity::find_by_id(&row.id).one(&transaction).await?;
        let mut options = self.organization_store.options_of(latest.as_ref().unwrap_or(row))?;
        change(&mut options);
        organization::Entity::update_many()
            .col_expr(
                organization::Column::SealedOptions,
                self.organization_store.seal_options(&row.id, &options)?.into(),
            )
            .filter(organization::Column::Id.eq(&row.id))
            .exec(&transaction)
            .await?;
        Ok(self
            .admin_changes
            .commit_catalog_change(transaction, manager, Event::without_app(event), &row.id)
            .await?)
    }
}

fn is_in_range(rules: RiskRules) -> bool {
    let mut thresholds = [rules.step_up_score].into_iter().chain(rules.block_score);
    thresholds.all(|score| (1..=RiskRules::HIGHEST_SCORE).contains(&score))
        && rules.new_device_score.max(rules.impossible_travel_score).max(rules.velocity_score)
            <= RiskRules::HIGHEST_SCORE
        && (1..=RiskRules::HIGHEST_VELOCITY).contains(&rules.velocity_threshold)
}

fn without_password(server: Smtp) -> Smtp {
    let url = Url::parse(server.url.trim())
        .ok()
        .and_then(|mut url| url.set_password(None).ok().map(|()| url.into()));
    Smtp { url: url.unwrap_or_default(), ..server }
}
