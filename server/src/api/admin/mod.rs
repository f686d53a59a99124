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

use super::endpoint::{Endpoint, router};
use crate::http::{
    Routes, Site,
    guard::guard,
    managing::API_PATH,
    same_origin::{mark_private, refuse_foreign_writes},
    trouble::Trouble,
};
use call::Call;
use error::Error;
pub(super) use error::word_trouble;

pub(super) fn described() -> Vec<Endpoint> {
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

/// Without the limits, for the console, whose own request has passed them.
pub(crate) fn handlers() -> Routes {
    router(described())
}

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = handlers()
        .route(&format!("{API_PATH}/{{*rest}}"), any(async || Trouble::NotFound))
        .route_layer(middleware::from_fn_with_state(site.clone(), refuse_foreign_writes));
    guard(routes, site, word_trouble).layer(middleware::map_response(mark_private))
}
