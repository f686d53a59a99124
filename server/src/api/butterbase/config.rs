use std::time::Duration;

use axum::Json;
use postern_engine::{admin::AppChange, apps::App};
use postern_models::butterbase::{Cors, Lifetimes, Pausing};
use serde_json::{Value, json};

use super::{
    DOOR,
    control::{managed, manager},
};
use crate::{
    api::{Call, direct::Error, rfc3339},
    http::fields::BadField,
};

const DAY_SECONDS: u64 = 86_400;
const UNITS: [(char, u64); 4] = [('d', DAY_SECONDS), ('h', 3600), ('m', 60), ('s', 1)];

pub(super) async fn show(call: Call) -> Result<Json<Value>, Error> {
    let manager = manager(&call).await?;
    let managed = managed(&call, &manager).await?;
    let (app, (created_at, updated_at)) = (managed.app(), call.engine().app_dates(&managed).await?);
    Ok(Json(json!({
        "id": app.id,
        "name": app.brand.name,
        "allowed_origins": app.origins,
        "jwt_config": lifetimes(app),
        "paused": app.pause.is_some(),
        "created_at": rfc3339(created_at.seconds()),
        "updated_at": rfc3339(updated_at.seconds()),
    })))
}

pub(super) async fn set_origins(call: Call) -> Result<Json<Value>, Error> {
    let app =
        change(&call, || Ok(AppChange::Origins(call.body::<Cors>()?.allowed_origins))).await?;
    Ok(Json(
        json!({ "message": "CORS configuration updated", "app_id": app.id, "allowed_origins": app.origins }),
    ))
}

pub(super) async fn set_lifetimes(call: Call) -> Result<Json<Value>, Error> {
    let read = || {
        let Lifetimes { access_token_ttl, refresh_token_ttl_days } = call.body()?;
        let access = access_token_ttl.as_deref().map(parse_lifetime).transpose()?;
        Ok(AppChange::Lifetimes {
            access,
            refresh: refresh_token_ttl_days.map(|days| Duration::from_secs(DAY_SECONDS) * days),
        })
    };
    let app = change(&call, read).await?;
    Ok(Json(
        json!({ "message": "JWT configuration updated", "app_id": app.id, "jwt_config": lifetimes(&app) }),
    ))
}

pub(super) async fn pause(call: Call) -> Result<Json<Value>, Error> {
    let read = || {
        call.body().map(
            |Pausing { paused, reason }| {
                if paused { AppChange::Pause { reason } } else { AppChange::Resume }
            },
        )
    };
    let App { id, pause, .. } = change(&call, read).await?;
    Ok(Json(json!({
        "message": if pause.is_some() { "App paused" } else { "App resumed" },
        "app_id": id,
        "paused": pause.is_some(),
        "paused_at": pause.as_ref().map(|pause| rfc3339(pause.at.seconds())),
        "paused_reason": pause.and_then(|pause| pause.reason),
    })))
}

/// The body is read once the caller is known.
async fn change(
    call: &Call,
    read: impl FnOnce() -> Result<AppChange, BadField>,
) -> Result<App, Error> {
    let manager = manager(call).await?;
    Ok(call.engine().change_app(&managed(call, &manager).await?, read()?).await?)
}

fn lifetimes(app: &App) -> Value {
    let seconds = app.access_lifetime_at(DOOR).as_secs();
    let (unit, size) =
        UNITS.into_iter().find(|(_, size)| seconds.is_multiple_of(*size)).unwrap_or(('s', 1));
    json!({ "accessTokenTtl": format!("{}{unit}", seconds / size), "refreshTokenTtlDays": app.refresh_lifetime_at(DOOR).as_secs().div_ceil(DAY_SECONDS) })
}

fn parse_lifetime(text: &str) -> Result<Duration, BadField> {
    let read = |(unit, size): (char, u64)| {
        Some(u64::from(text.trim().strip_suffix(unit)?.parse::<u32>().ok()?) * size)
    };
    UNITS
        .into_iter()
        .find_map(read)
        .map(Duration::from_secs)
        .ok_or_else(|| BadField::new("accessTokenTtl", "must be digits followed by s, m, h or d"))
}
