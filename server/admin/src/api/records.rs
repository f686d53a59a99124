//! Endpoints for the overview and the audit log.

use axum::{Json, response::Response};
use postern_engine::admin::{
    audit::AuditQuery,
    paging::Page,
    types::{AuditEvent, AuditFilter, Label, Listing, Overview, OverviewQuery, PageQuery},
};
use postern_web::{
    api::{
        endpoint::{Endpoint, get},
        input::Query,
    },
    http::managing::audit_query,
    time::rfc3339,
};

use super::{Call, Error, call::read_page, transfer::download};
use crate::transfer::csv_line;

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        get("/overview", "Sign-ins and failures by day and method, and the mail queue", overview),
        get("/audit", "The audit log, newest first", audit_log),
        get("/audit/export", "All of it as CSV", export).text("text/csv"),
    ]
}

async fn overview(call: Call, query: Query<OverviewQuery>) -> Result<Json<Overview>, Error> {
    let OverviewQuery { app } = query.read()?;
    Ok(Json(
        call.engine()
            .audit_log
            .activity_overview(&call.manager, app.as_ref().map(Label::as_str))
            .await?,
    ))
}

async fn audit_log(
    call: Call,
    filter: Query<AuditFilter>,
    page: Query<PageQuery>,
) -> Result<Json<Listing<AuditEvent>>, Error> {
    Ok(Json(
        call.engine()
            .audit_log
            .list(&call.manager, audit_query(filter.read()?)?, &read_page(&page)?)
            .await?,
    ))
}

async fn export(call: Call, filter: Query<AuditFilter>) -> Result<Response, Error> {
    let query = audit_query(filter.read()?)?;
    let next_piece = |(call, query, after): (Call, AuditQuery, Option<String>)| async move {
        let headings = [
            "time",
            "event",
            "success",
            "method",
            "app",
            "user",
            "email",
            "detail",
            "ip_address",
            "user_agent",
            "request_id",
        ];
        let mut piece = if after.is_none() { csv_line(headings) } else { Vec::new() };
        let Listing { items, next } = call
            .engine()
            .audit_log
            .list(&call.manager, query.clone(), &Page::largest(after))
            .await?;
        piece.extend(items.iter().flat_map(line_of));
        Ok((piece, next.map(|next| (call, query, Some(next)))))
    };
    download("audit.csv", "text/csv; charset=utf-8", (call, query, None), next_piece).await
}

fn line_of(event: &AuditEvent) -> Vec<u8> {
    let AuditEvent { method, app, user, email, detail, ip_address, user_agent, request_id, .. } =
        event;
    let time = rfc3339(event.at);
    let success = event.success.to_string();
    let optional = [method, app, user, email, detail, ip_address, user_agent, request_id]
        .map(|cell| cell.as_deref().unwrap_or_default());
    csv_line([time.as_str(), &event.event, &success].into_iter().chain(optional))
}
