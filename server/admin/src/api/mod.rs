//! The management API, for the operator, an organization's admins, and an app's own server.

mod apps;
mod call;
mod enrollments;
mod error;
mod options;
mod organizations;
mod providers;
mod records;
mod transfer;
mod users;

use std::sync::Arc;

use axum::{middleware, routing::any};
use call::Call;
use error::Error;
pub use error::format_http_error;
use postern_web::{
    api::endpoint::{Endpoint, router},
    http::{
        AppState, Routes,
        error::HttpError,
        guard::guard,
        managing::API_PATH,
        same_origin::{mark_private, reject_cross_origin_writes},
    },
};

pub fn endpoints() -> Vec<Endpoint> {
    let lists = [
        records::endpoints(),
        apps::endpoints(),
        enrollments::endpoints(),
        users::endpoints(),
        transfer::endpoints(),
        organizations::endpoints(),
        options::endpoints(),
        providers::endpoints(),
    ];
    let complete = |mut endpoint: Endpoint| {
        endpoint.path.insert_str(0, API_PATH);
        endpoint.secured(&["bearer", "session"])
    };
    lists.into_iter().flatten().map(complete).collect()
}

/// Returns the routes without the request limits. The console calls these, and its own request has
/// already passed the limits.
pub fn handlers() -> Routes {
    router(endpoints())
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let routes = handlers()
        .route(&format!("{API_PATH}/{{*rest}}"), any(async || HttpError::NotFound))
        .route_layer(middleware::from_fn_with_state(state.clone(), reject_cross_origin_writes));
    guard(routes, state, format_http_error).layer(middleware::map_response(mark_private))
}
