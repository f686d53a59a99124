//! The management API, for the operator, an organization's admins, and an app's own server.

mod apps;
mod call;
mod error;
mod options;
mod organizations;

use std::sync::Arc;

use axum::{
    Json, Router, middleware,
    routing::{any, delete, get, patch, put},
};
use postern_engine::admin::AuditQuery;
use postern_models::admin::{AuditEvent, AuditFilter, Listing};

use super::read_time;
use crate::{
    http::{Routes, Site, guard::guard, trouble::Trouble},
    pages::{private, refuse_foreign_writes},
};
use call::Call;
use error::Error;

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = Router::new()
        .route("/admin/api/organizations", get(organizations::list).post(organizations::create))
        .route(
            "/admin/api/organizations/{slug}",
            get(organizations::show).patch(organizations::change),
        )
        .route("/admin/api/organizations/{slug}/members", get(organizations::members))
        .route(
            "/admin/api/organizations/{slug}/members/{email}",
            put(organizations::set_member).delete(organizations::remove_member),
        )
        .route("/admin/api/organizations/{slug}/plans", get(organizations::plans))
        .route(
            "/admin/api/organizations/{slug}/plans/{name}",
            put(organizations::set_plan).delete(organizations::remove_plan),
        )
        .route("/admin/api/organizations/{slug}/domains", get(options::domains))
        .route(
            "/admin/api/organizations/{slug}/domains/{name}",
            put(options::set_domain).delete(options::remove_domain),
        )
        .route("/admin/api/organizations/{slug}/providers", get(options::providers))
        .route(
            "/admin/api/organizations/{slug}/providers/{name}",
            put(options::set_provider).delete(options::remove_provider),
        )
        .route(
            "/admin/api/organizations/{slug}/branding",
            get(options::branding).put(options::set_branding),
        )
        .route(
            "/admin/api/organizations/{slug}/smtp",
            get(options::smtp).put(options::set_smtp).delete(options::remove_smtp),
        )
        .route(
            "/admin/api/organizations/{slug}/risk",
            get(options::risk).put(options::set_risk).delete(options::remove_risk),
        )
        .route("/admin/api/apps/{app}/enrollments", get(apps::enrollments))
        .route(
            "/admin/api/apps/{app}/enrollments/{user}",
            patch(apps::change_enrollment).delete(apps::unenroll),
        )
        .route("/admin/api/apps/{app}/enrollments/{user}/grants", delete(apps::end_grants))
        .route("/admin/api/apps/{app}/invites", get(apps::invites).post(apps::invite))
        .route("/admin/api/apps/{app}/invites/{id}", delete(apps::revoke_invite))
        .route("/admin/api/apps/{app}/keys", get(apps::keys).post(apps::create_key))
        .route("/admin/api/apps/{app}/keys/{id}", delete(apps::revoke_key))
        .route("/admin/api/audit", get(audit_log))
        .route("/admin/api/{*rest}", any(async || Trouble::NotFound))
        .route_layer(middleware::from_fn_with_state(site.clone(), refuse_foreign_writes));
    guard(routes, site, error::word_trouble).layer(middleware::map_response(private))
}

async fn audit_log(call: Call) -> Result<Json<Listing<AuditEvent>>, Error> {
    let AuditFilter { app, user, event, from, to } = call.query()?;
    let query =
        AuditQuery { app, user, event, from: read_time("from", from)?, to: read_time("to", to)? };
    Ok(Json(call.engine().audit_log(&call.manager, query, &call.page()?).await?))
}
