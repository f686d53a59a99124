//! An organization's risk rules, under the contract's names.

use axum::Json;
use postern_engine::records::organizations::RiskRules;

use super::{
    account::owner,
    replies::RiskSettings,
    requests::{Enforcement, RiskChange},
};
use crate::direct::{Body, Call, Error};

/// The default score at which a login is blocked. An organization's initial rules use it, but only
/// log.
const DEFAULT_BLOCK_SCORE: u32 = 70;

pub(super) async fn show(call: Call) -> Result<Json<RiskSettings>, Error> {
    let engine = call.engine();
    let manager =
        engine.admin_access.manager_signed_in_as(&owner(&call).await?, call.caller()).await?;
    Ok(describe(
        engine
            .organization_admin
            .risk_rules(
                &engine.admin_access.manage_organization(&manager, call.segment("slug")).await?,
            )?
            .0,
    ))
}

pub(super) async fn change(
    call: Call,
    body: Body<RiskChange>,
) -> Result<Json<RiskSettings>, Error> {
    let engine = call.engine();
    let manager =
        engine.admin_access.manager_signed_in_as(&owner(&call).await?, call.caller()).await?;
    let organization =
        engine.admin_access.manage_organization(&manager, call.segment("slug")).await?;
    let change = body.read()?;
    let present = match engine.organization_admin.risk_rules(&organization)? {
        (own, true) => own,
        (inherited, false) => RiskRules {
            log_only: true,
            block_score: inherited.block_score.or(Some(DEFAULT_BLOCK_SCORE)),
            ..inherited
        },
    };
    let rules = RiskRules {
        log_only: change
            .enforcement_mode
            .map_or(present.log_only, |mode| mode == Enforcement::LogOnly),
        step_up_score: change.low_threshold.unwrap_or(present.step_up_score),
        block_score: change.medium_threshold.unwrap_or(present.block_score),
        new_device_score: change.new_device_score.unwrap_or(present.new_device_score),
        impossible_travel_score: change
            .impossible_travel_score
            .unwrap_or(present.impossible_travel_score),
        velocity_score: change.velocity_score.unwrap_or(present.velocity_score),
        velocity_threshold: change.velocity_threshold.unwrap_or(present.velocity_threshold),
    };
    engine.organization_admin.set_risk_rules(&organization, Some(rules)).await?;
    Ok(describe(rules))
}

fn describe(rules: RiskRules) -> Json<RiskSettings> {
    Json(RiskSettings {
        enforcement_mode: if rules.log_only { "log_only" } else { "enforce" },
        low_threshold: rules.step_up_score,
        medium_threshold: rules.block_score,
        new_device_score: rules.new_device_score,
        impossible_travel_score: rules.impossible_travel_score,
        velocity_score: rules.velocity_score,
        velocity_threshold: rules.velocity_threshold,
    })
}
