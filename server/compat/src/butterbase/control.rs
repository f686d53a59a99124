//! The management routes under `/v1`, and their authorization.

use std::sync::Arc;

use axum::{http::StatusCode, middleware, routing::any};
use postern_engine::admin::access::{ManagedApp, Manager};
use postern_web::{
    api::endpoint::{Endpoint, delete, get, patch, post, router},
    http::{AppState, Routes, error::HttpError, same_origin::mark_private},
};

use super::{API, audit, config, error, oauth_config};
use crate::{
    direct,
    direct::{Call, Error},
};

pub fn endpoints() -> Vec<Endpoint> {
    let providers = "/v1/{app}/auth/oauth-config";
    let provider = "/v1/{app}/auth/oauth-config/{provider}";
    let endpoints = [
        get("/v1/{app}/config", "The app's settings", config::show),
        patch("/v1/{app}/config/cors", "Set its origins", config::set_origins),
        patch("/v1/{app}/config/jwt", "Set its tokens' lifetimes", config::set_lifetimes),
        patch("/v1/{app}/config/pause", "Pause or resume it", config::pause),
        get(providers, "Its providers", oauth_config::list),
        post(providers, "Add a provider", oauth_config::create),
        get(provider, "One provider", oauth_config::show),
        patch(provider, "Change a provider", oauth_config::change),
        delete(provider, "Remove a provider", oauth_config::remove),
        get("/v1/{app}/audit-logs", "Its audit log", audit::list),
    ];
    endpoints.map(Endpoint::with_token).into()
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let routes = router(endpoints())
        .route("/v1/{app}", any(async || HttpError::NotFound))
        .route("/v1/{app}/{*rest}", any(async || HttpError::NotFound));
    direct::with_error_format(routes, state, error::format_control_error)
        .layer(middleware::map_response(mark_private))
}

pub(super) async fn manager(call: &Call) -> Result<Manager, Error> {
    let token = call.bearer().unwrap_or_default();
    let unknown = match token.contains('.') {
        true => Error::Coded(
            StatusCode::UNAUTHORIZED,
            "AUTH_INVALID_TOKEN",
            "A user's token does not open this API",
        ),
        false => Error::Coded(
            StatusCode::UNAUTHORIZED,
            "AUTH_INVALID_API_KEY",
            "The API key is missing, wrong or revoked",
        ),
    };
    call.engine()
        .admin_access
        .manager_with_token(&token.into(), call.caller())
        .await?
        .ok_or(unknown)
}

pub(super) async fn managed<'a>(
    call: &Call,
    manager: &'a Manager,
) -> Result<ManagedApp<'a>, Error> {
    let managed = call.engine().admin_access.manage_app(manager, call.segment("app")).await?;
    Some(managed)
        .filter(|managed| managed.app().lists(API))
        .ok_or_else(|| Error::not_found("There is no app with this id."))
}
