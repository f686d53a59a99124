use std::{collections::HashSet, sync::Arc, time::Duration};

use axum::Json;
use postern_engine::{
    admin::types::Pausing,
    records::apps::{App, SettingValues, format_duration},
};
use postern_web::{api::input::JsonBody, http::fields::BadField, time::rfc3339};

use super::{
    API,
    control::{managed, manager},
    replies::{AppConfig, CorsChanged, JwtChanged, JwtConfig, PauseChanged},
    requests::{Cors, Lifetimes},
};
use crate::direct::{Call, Error};

const DAY: Duration = Duration::from_hours(24);
const MAX_ORIGINS: usize = 100;

pub(super) async fn show(call: Call) -> Result<Json<AppConfig>, Error> {
    let manager = manager(&call).await?;
    let managed = managed(&call, &manager).await?;
    let app = managed.app();
    let entry = call.engine().app_admin.app_entry(&managed).await?;
    Ok(Json(AppConfig {
        id: entry.id,
        name: app.brand.name.clone(),
        allowed_origins: app.origins.clone(),
        jwt_config: lifetimes(app),
        paused: entry.paused,
        created_at: rfc3339(entry.created_at),
        updated_at: rfc3339(entry.updated_at),
    }))
}

pub(super) async fn set_origins(
    call: Call,
    body: JsonBody<Cors>,
) -> Result<Json<CorsChanged>, Error> {
    let read = || {
        let Cors { mut allowed_origins } = body.read()?;
        let mut seen = HashSet::new();
        allowed_origins.retain(|origin| seen.insert(origin.clone()));
        if !(1..=MAX_ORIGINS).contains(&allowed_origins.len()) {
            return Err(BadField::new("allowed_origins", "must list 1 to 100 origins"));
        }
        Ok(SettingValues::from_iter([("origins".to_owned(), allowed_origins.into())]))
    };
    let app = edit(&call, read).await?;
    Ok(Json(CorsChanged {
        message: "CORS configuration updated",
        app_id: app.id.to_string(),
        allowed_origins: app.origins.clone(),
    }))
}

pub(super) async fn set_lifetimes(
    call: Call,
    body: JsonBody<Lifetimes>,
) -> Result<Json<JwtChanged>, Error> {
    let read = || {
        let Lifetimes { access_token_ttl, refresh_token_ttl_days } = body.read()?;
        let is_plain = |text: &String| {
            text.trim()
                .strip_suffix(['s', 'm', 'h', 'd'])
                .is_some_and(|digits| digits.parse::<u32>().is_ok())
        };
        if !access_token_ttl.iter().all(is_plain) {
            return Err(BadField::new("accessTokenTtl", "must be digits followed by s, m, h or d"));
        }
        let given = [
            ("access_token_lifetime", access_token_ttl),
            ("refresh_token_lifetime", refresh_token_ttl_days.map(|days| format!("{days}d"))),
        ];
        Ok(given
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?.into())))
            .collect())
    };
    let app = edit(&call, read).await?;
    Ok(Json(JwtChanged {
        message: "JWT configuration updated",
        app_id: app.id.to_string(),
        jwt_config: lifetimes(&app),
    }))
}

pub(super) async fn pause(
    call: Call,
    body: JsonBody<Pausing>,
) -> Result<Json<PauseChanged>, Error> {
    let manager = manager(&call).await?;
    call.engine().app_admin.pause_app(&managed(&call, &manager).await?, body.read()?).await?;
    let App { id, pause, .. } = App::clone(managed(&call, &manager).await?.app());
    Ok(Json(PauseChanged {
        message: if pause.is_some() { "App paused" } else { "App resumed" },
        app_id: id.into(),
        paused: pause.is_some(),
        paused_at: pause.as_ref().map(|pause| rfc3339(pause.at.seconds())),
        paused_reason: pause.and_then(|pause| pause.reason),
    }))
}

/// Updates the app's settings and returns the updated app. The body is parsed only after the caller
/// is authenticated.
async fn edit(
    call: &Call,
    read: impl FnOnce() -> Result<SettingValues, BadField>,
) -> Result<Arc<App>, Error> {
    let manager = manager(call).await?;
    call.engine().app_admin.edit_app(&managed(call, &manager).await?, read()?).await?;
    Ok(managed(call, &manager).await?.app().clone())
}

fn lifetimes(app: &App) -> JwtConfig {
    JwtConfig {
        access_token_ttl: format_duration(app.access_lifetime_at(API)),
        refresh_token_ttl_days: app.refresh_lifetime_at(API).as_secs().div_ceil(DAY.as_secs()),
    }
}
