//! The routes under `/v1`, and who may call them.

use std::sync::Arc;

use axum::{
    Router,
    http::StatusCode,
    middleware,
    routing::{any, get, patch},
};
use postern_engine::admin::{ManagedApp, Manager};

use super::{DOOR, audit, config, error, oauth_config};
use crate::{
    api::{
        Call,
        direct::{self, Error},
    },
    http::{Routes, Site, trouble::Trouble},
    pages::private,
};

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = Router::new()
        .route("/v1/{app}/config", get(config::show))
        .route("/v1/{app}/config/cors", patch(config::set_origins))
        .route("/v1/{app}/config/jwt", patch(config::set_lifetimes))
        .route("/v1/{app}/config/pause", patch(config::pause))
        .route("/v1/{app}/auth/oauth-config", get(oauth_config::list).post(oauth_config::create))
        .route(
            "/v1/{app}/auth/oauth-config/{provider}",
            get(oauth_config::show).patch(oauth_config::change).delete(oauth_config::remove),
        )
        .route("/v1/{app}/audit-logs", get(audit::list))
        .route("/v1/{app}", any(async || Trouble::NotFound))
        .route("/v1/{app}/{*rest}", any(async || Trouble::NotFound));
    direct::worded(routes, site, error::word_control).layer(middleware::map_response(private))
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
    call.engine().manager_with_token(&token.into(), call.caller()).await?.ok_or(unknown)
}

pub(super) async fn managed<'a>(
    call: &Call,
    manager: &'a Manager,
) -> Result<ManagedApp<'a>, Error> {
    let managed = call.engine().manage_app(manager, call.segment("app")).await?;
    Some(managed)
        .filter(|managed| managed.app().doors.contains(&DOOR))
        .ok_or_else(|| Error::not_found("There is no app with this id."))
}
