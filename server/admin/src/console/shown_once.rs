//! Secrets that the API returns only once. A cookie carries them across the redirect after a form,
//! so that reloading the page neither repeats the action nor shows them again.

use std::time::Duration;

use axum::response::Response;
use postern_app::pages::console::{Cell, Panel, Part};
use postern_web::{http::cookies::CookieSpec, pages::RequestContext};
use serde_json::Value;

const COOKIE: CookieSpec =
    CookieSpec { name: "postern_shown_once", lifetime: Duration::from_mins(1) };

/// The response fields that hold such secrets, with their labels.
const SECRETS: [(&str, &str); 4] = [
    ("secret", "Client secret"),
    ("key", "API key"),
    ("url", "Link to share"),
    ("code", "Or the code to type"),
];

pub(super) fn carry(ctx: &RequestContext, reply: &Value, redirect: &mut Response) {
    let secrets = SECRETS.into_iter().filter_map(|(name, _)| Some((name, reply[name].as_str()?)));
    let value = form_urlencoded::Serializer::new(String::new()).extend_pairs(secrets).finish();
    if !value.is_empty() {
        COOKIE.set(&ctx.state, redirect, &value.into());
    }
}

pub(super) fn panel(ctx: &RequestContext) -> Option<Panel> {
    let carried = COOKIE.read(&ctx.state, &ctx.headers)?;
    let parts = form_urlencoded::parse(carried.expose().as_bytes()).filter_map(|(name, value)| {
        let (_, label) = SECRETS.into_iter().find(|(known, _)| *known == name)?;
        Some([Part::Line(Cell::Text(label.to_owned())), Part::Code(value.into_owned())])
    });
    Some(Panel::new("Copy this now", "It is not shown again.", parts.flatten()))
}

pub(super) fn forget(ctx: &RequestContext, page: &mut Response) {
    COOKIE.clear(&ctx.state, page);
}
