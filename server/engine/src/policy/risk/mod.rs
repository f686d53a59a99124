//! Scores how unusual a sign-in is, from its device, its location and recent failures from its IP
//! address.

mod places;

use std::{fmt, sync::Arc, time::Duration};

pub use places::GeoDatabase;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect,
};

use crate::{
    base::{
        caller::Caller,
        clock::Clock,
        error::{InternalError, OutcomeExt},
        events::{Event, Events},
        ids::UserId,
        limits::Rates,
        random::Random,
        storage::{
            Transaction,
            entities::{failed_sign_in, user},
        },
    },
    records::{apps::App, catalog::Catalog, devices::TrustedDevices, organizations::RiskRules},
};

const TRUSTED_DEVICE_SCORE: i32 = -20;
const VELOCITY_WINDOW: Duration = Duration::from_mins(5);

pub struct RiskSettings {
    /// The default rules, for apps whose organization has set none.
    pub rules: RiskRules,
    pub atlas: Option<GeoDatabase>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RiskAction {
    Allow,
    StepUp,
    Block,
}

pub(crate) struct Assessment {
    reasons: Vec<(&'static str, i32)>,
    decision: RiskAction,
    is_log_only: bool,
    /// The user who asked that this device be remembered.
    pub(crate) remembered_by: Option<UserId>,
}

impl Assessment {
    #[cfg(test)]
    pub(crate) fn of(decision: RiskAction) -> Self {
        Self { reasons: Vec::new(), decision, is_log_only: false, remembered_by: None }
    }
    pub(crate) fn action(&self) -> RiskAction {
        if self.is_log_only { RiskAction::Allow } else { self.decision }
    }
}

impl fmt::Display for Assessment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decision = match self.decision {
            RiskAction::Allow => "allow",
            RiskAction::StepUp => "step_up",
            RiskAction::Block => "block",
        };
        let mode = if self.is_log_only { " (log only)" } else { "" };
        let reasons: Vec<_> =
            self.reasons.iter().map(|(name, score)| format!("{name} {score:+}")).collect();
        write!(formatter, "{decision}{mode}: {}", reasons.join(", "))
    }
}

/// Scores sign-ins.
pub(crate) struct Risk {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) rates: Option<Arc<Rates>>,
    pub(crate) risk_settings: Arc<RiskSettings>,
    pub(crate) events: Arc<Events>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) trusted_devices: Arc<TrustedDevices>,
}

impl Risk {
    /// Returns the rules that the app's organization has set in place of the operator's, if any.
    pub(crate) fn own_risk_rules(&self, app: &App) -> Option<RiskRules> {
        self.catalog.cached().tenants.get(app.organization.as_ref()?)?.risk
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
        let settings = own_rules.unwrap_or(self.risk_settings.rules);
        let device = self
            .trusted_devices
            .recognise_device(
                connection,
                |id| accounts.iter().any(|account| account.id.as_str() == id),
                caller,
            )
            .await
            .catch_refusal()?;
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
                RiskAction::Block
            }
            score if score >= settings.step_up_score.cast_signed() => RiskAction::StepUp,
            _ => RiskAction::Allow,
        };
        let remembered_by =
            device.ok().filter(|device| device.skips_factor).map(|device| device.user_id);
        Ok(Assessment { reasons, decision, is_log_only: settings.log_only, remembered_by })
    }

    /// Audits a failure, and counts it against the caller's IP address. Successes are not counted,
    /// so an office behind one IP address is not mistaken for an attack.
    pub(crate) async fn record_wrong_guess(
        &self,
        transaction: &Transaction,
        caller: &Caller,
        event: Event<'_>,
    ) -> Result<(), InternalError> {
        if let Some(source) = caller.subscriber().filter(|_| self.rates.is_some()) {
            let row = failed_sign_in::Model {
                id: self.random.uuid(),
                source: source.to_string(),
                expires_at: self.clock.now() + VELOCITY_WINDOW,
            };
            failed_sign_in::Entity::insert(row.into_active_model())
                .exec_without_returning(transaction)
                .await?;
        }
        self.events.emit(transaction, caller, event).await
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
            .filter(failed_sign_in::Column::ExpiresAt.gt(self.clock.now()))
            .offset(u64::from(threshold));
        Ok(beyond.one(connection).await?.is_some())
    }
}
