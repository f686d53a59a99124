//! The audit log, under the contract's names for its events.

use std::ops::RangeInclusive;

use axum::Json;
use postern_engine::{
    admin::{
        audit::{AuditQuery, AuditSelector},
        types::AuditEvent,
    },
    base::events::EventType,
};
use postern_web::{
    api::input::Query,
    http::{fields::BadField, managing::read_time},
    time::rfc3339,
};

use super::{
    control::{managed, manager},
    replies::{AuditLog, AuditLogs, EventData},
    requests::AuditFilter,
};
use crate::direct::{Call, Error};

const USER: &str = "app_user";

/// Maps a Postern audit event to the contract's event type, action and resource type.
struct Name(AuditSelector, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const NAMES: [Name; 24] = [
    Name((EventType::SignedUp, None),             "signup",                   "create", USER),
    Name((EventType::SignUpFailed, None),        "signup_failed",            "create", USER),
    Name((EventType::Login, Some("password")),     "login",                    "invoke", USER),
    Name((EventType::Login, Some("passkey")),      "login",                    "invoke", USER),
    Name((EventType::Login, Some("email_code")),   "magic_link_login",         "invoke", USER),
    Name((EventType::Login, Some("magic_link")),   "magic_link_login",         "invoke", USER),
    Name((EventType::Login, Some("provider")),     "oauth_login",              "invoke", USER),
    Name((EventType::LoginFailed, None),          "login_failed",             "invoke", USER),
    Name((EventType::ProviderFailed, None),       "oauth_login_failed",       "invoke", USER),
    Name((EventType::Logout, None),                "logout",                   "invoke", USER),
    Name((EventType::RefreshTokenUsed, None),    "refresh_token_used",       "invoke", USER),
    Name((EventType::RefreshTokenReused, None),  "refresh_token_failed",     "invoke", USER),
    Name((EventType::RefreshFailed, None),        "refresh_token_failed",     "invoke", USER),
    Name((EventType::EmailConfirmed, None),     "email_verified",           "update", USER),
    Name((EventType::ResetRequested, None),       "password_reset_requested", "invoke", USER),
    Name((EventType::PasswordChanged, None),      "password_reset_completed", "update", USER),
    Name((EventType::CodeSent, None),             "magic_link_requested",     "invoke", USER),
    Name((EventType::LinkSent, None),             "magic_link_requested",     "invoke", USER),
    Name((EventType::OriginsChanged, None),       "app.config.cors",          "update", "app_config"),
    Name((EventType::LifetimesChanged, None),     "app.config.jwt",           "update", "app_config"),
    Name((EventType::PauseChanged, None),         "app.config.paused",        "update", "app_config"),
    Name((EventType::ProviderAdded, None),        "oauth.provider.create",    "create", "oauth_provider"),
    Name((EventType::ProviderChanged, None),      "oauth.provider.update",    "update", "oauth_provider"),
    Name((EventType::ProviderRemoved, None),      "oauth.provider.delete",    "delete", "oauth_provider"),
];

impl Name {
    fn category(&self) -> &'static str {
        if self.3 == USER { "auth" } else { "admin" }
    }
}

pub(super) async fn list(call: Call, query: Query<AuditFilter>) -> Result<Json<AuditLogs>, Error> {
    let manager = manager(&call).await?;
    let managed = managed(&call, &manager).await?;
    let filter = query.read()?;
    let limit = number("limit", filter.limit, 1..=500)?.unwrap_or(100);
    let offset = number("offset", filter.offset, 0..=1_000_000_000)?.unwrap_or(0);
    // The resource is the app for admin events, and the user for all other events.
    let about_app = filter.resource_id.as_ref().map(|id| id.as_str() == managed.app().id.as_str());
    let users: Vec<_> =
        [filter.user_id, filter.actor_id, filter.resource_id.filter(|_| about_app == Some(false))]
            .into_iter()
            .flatten()
            .collect();
    let fits = |name @ Name(_, event, action, resource): &&Name| {
        let is = |wanted: &Option<String>, own: &str| {
            wanted.as_ref().is_none_or(|wanted| wanted.trim().eq_ignore_ascii_case(own))
        };
        is(&filter.event_type, event)
            && is(&filter.action, action)
            && is(&filter.resource_type, resource)
            && is(&filter.category, name.category())
            && about_app.is_none_or(|about_app| about_app == (*resource != USER))
            && users.iter().all(|user| *user == users[0])
    };
    let kinds: Vec<_> = NAMES.iter().filter(fits).map(|name| name.0).collect();
    let query = AuditQuery {
        app: None,
        user: users.first().cloned(),
        event: None,
        from: read_time("from", filter.from)?,
        to: read_time("to", filter.to)?,
    };
    let end = offset + limit;
    let (events, total) =
        call.engine().audit_log.own_audit_log(&managed, &query, &kinds, offset..end).await?;
    let logs = events.into_iter().filter_map(describe).collect();
    Ok(Json(AuditLogs { logs, total, limit, offset, next_offset: (end < total).then_some(end) }))
}

fn number(
    field: &str,
    text: Option<String>,
    range: RangeInclusive<u64>,
) -> Result<Option<u64>, BadField> {
    let malformed = || {
        BadField::new(
            field,
            format!("must be a whole number from {} to {}", range.start(), range.end()),
        )
    };
    text.map(|text| {
        text.trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(malformed)
    })
    .transpose()
}

fn describe(event: AuditEvent) -> Option<AuditLog> {
    let is_its = |Name((name, detail), ..): &&Name| {
        name.name() == event.event && (detail.is_none() || *detail == event.detail.as_deref())
    };
    let name @ Name(_, event_type, action, resource_type) = NAMES.iter().find(is_its)?;
    let (actor_type, resource_id) = match (*resource_type == USER, &event.user) {
        (false, _) => ("platform_user", &event.app),
        (true, Some(_)) => (USER, &event.user),
        (true, None) => ("anonymous", &None),
    };
    Some(AuditLog {
        id: event.id.to_string(),
        category: name.category(),
        event_type,
        action,
        resource_type,
        resource_id: resource_id.clone(),
        app_id: event.app,
        actor_type,
        actor_id: event.user,
        error_message: event.detail.clone().filter(|_| !event.success),
        event_data: EventData { email: event.email, detail: event.detail },
        ip_address: event.ip_address,
        user_agent: event.user_agent,
        success: event.success,
        correlation_id: event.request_id,
        created_at: rfc3339(event.at),
    })
}
