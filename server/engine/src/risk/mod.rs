//! Scores how unusual a sign-in is, from its device, its location and recent failures from its IP
//! address.

mod devices;
mod places;

use std::{fmt, time::Duration};

pub use devices::DEVICE_LIFETIME;
pub(crate) use devices::{distrust_devices, stop_remembering};
pub use places::GeoDatabase;
use postern_models::admin::RiskRules;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect,
};

use crate::{
    Caller, Engine, InternalError,
    apps::App,
    audit::Event,
    storage::entities::{failed_sign_in, user},
};

const TRUSTED_DEVICE_SCORE: i32 = -20;
const VELOCITY_WINDOW: Duration = Duration::from_mins(5);

pub struct RiskSettings {
    /// The default rules, for apps whose organization has set none.
    pub rules: RiskRules,
    pub atlas: Option<GeoDatabase>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Allow,
    StepUp,
    Block,
}

pub(crate) struct Assessment {
    reasons: Vec<(&'static str, i32)>,
    decision: Action,
    is_log_only: bool,
    /// The user who asked that this device be remembered.
    pub(crate) remembered_by: Option<String>,
}

impl Assessment {
    pub(crate) fn action(&self) -> Action {
        if self.is_log_only { Action::Allow } else { self.decision }
    }
}

impl fmt::Display for Assessment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decision = match self.decision {
            Action::Allow => "allow",
            Action::StepUp => "step_up",
            Action::Block => "block",
        };
        let mode = if self.is_log_only { " (log only)" } else { "" };
        let reasons: Vec<_> =
            self.reasons.iter().map(|(name, score)| format!("{name} {score:+}")).collect();
        write!(formatter, "{decision}{mode}: {}", reasons.join(", "))
    }
}

impl Engine {
    /// Returns the rules that the app's organization has set in place of the operator's, if any.
    pub(crate) fn own_risk_rules(&self, app: &App) -> Option<RiskRules> {
        self.cached_catalog().tenants.get(app.organization.as_ref()?)?.risk
    }

    /// Scores a sign-in. `accounts` are those that the access policy checks, and is empty for a new
    /// user.
    pub(crate) async fn assess_risk(
        &self,
        connection: &impl ConnectionTrait,
        own_rules: Option<RiskRules>,
        accounts: &[user::Model],
        caller: &Caller,
    ) -> Result<Assessment, InternalError> {
        let settings = own_rules.unwrap_or(self.risk.rules);
        let device = self
            .recognise_device(
                connection,
                |id| accounts.iter().any(|account| account.id == id),
                caller,
            )
            .await?;
        let mut reasons = vec![match device {
            Ok(_) => ("trusted_device", TRUSTED_DEVICE_SCORE),
            Err(reason) => (reason, settings.new_device_score.cast_signed()),
        }];
        if self.is_impossible_travel(accounts, caller)? {
            reasons.push(("impossible_travel", settings.impossible_travel_score.cast_signed()));
        }
        if self.has_failed_often(connection, settings.velocity_threshold, caller).await? {
            reasons.push(("velocity_limit", settings.velocity_score.cast_signed()));
        }
        let decision = match reasons.iter().map(|(_, score)| score).sum::<i32>() {
            score if settings.block_score.is_some_and(|limit| score >= limit.cast_signed()) => {
                Action::Block
            }
            score if score >= settings.step_up_score.cast_signed() => Action::StepUp,
            _ => Action::Allow,
        };
        let remembered_by =
            device.ok().filter(|device| device.skips_factor).map(|device| device.user_id);
        Ok(Assessment { reasons, decision, is_log_only: settings.log_only, remembered_by })
    }

    /// Audits a failure, and counts it against the caller's IP address. Successes are not counted,
    /// so an office behind one IP address is not mistaken for an attack.
    pub(crate) async fn note_wrong_guess(
        &self,
        connection: &impl ConnectionTrait,
        caller: &Caller,
        event: Event<'_>,
    ) -> Result<(), InternalError> {
        if let Some(source) = caller.subscriber().filter(|_| self.rates.is_some()) {
            let row = failed_sign_in::Model {
                id: self.ambient.uuid(),
                source: source.to_string(),
                expires_at: self.now() + VELOCITY_WINDOW,
            };
            failed_sign_in::Entity::insert(row.into_active_model())
                .exec_without_returning(connection)
                .await?;
        }
        self.audit(connection, caller, event).await
    }

    async fn has_failed_often(
        &self,
        connection: &impl ConnectionTrait,
        threshold: u32,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        let Some(source) = caller.subscriber().filter(|_| self.rates.is_some()) else {
            return Ok(false);
        };
        let beyond = failed_sign_in::Entity::find()
            .filter(failed_sign_in::Column::Source.eq(source.to_string()))
            .filter(failed_sign_in::Column::ExpiresAt.gt(self.now()))
            .offset(u64::from(threshold));
        Ok(beyond.one(connection).await?.is_some())
    }
}
