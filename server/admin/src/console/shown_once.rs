//! Secrets that are shown only once. A cookie carries them across the redirect after a form,
//! so that reloading the page neither repeats the action nor shows them again.

use std::time::Duration;

use axum::response::Response;
use postern_app::pages::console::{Cell, Panel, Part};
use postern_web::{http::cookies::CookieSpec, pages::RequestContext};

const COOKIE: CookieSpec =
    CookieSpec { name: "postern_shown_once", lifetime: Duration::from_mins(1) };

#[derive(Clone, Copy)]
pub(super) enum SecretKind {
    ClientSecret,
    ApiKey,
    InviteLink,
    InviteCode,
}

impl SecretKind {
    const ALL: [Self; 4] = [Self::ClientSecret, Self::ApiKey, Self::InviteLink, Self::InviteCode];

    fn name_in_cookie(self) -> &'static str {
        match self {
            Self::ClientSecret => "secret",
            Self::ApiKey => "key",
            Self::InviteLink => "url",
            Self::InviteCode => "code",
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::ClientSecret => "Client secret",
            Self::ApiKey => "API key",
            Self::InviteLink => "Invite link",
            Self::InviteCode => "Invite code",
        }
    }
}

pub(super) fn store(
    ctx: &RequestContext,
    secrets: &[(SecretKind, String)],
    redirect: &mut Response,
) {
    let pairs = secrets.iter().map(|(kind, secret)| (kind.name_in_cookie(), secret));
    let value = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    if !value.is_empty() {
        COOKIE.set(&ctx.state, redirect, &value.into());
    }
}

pub(super) fn panel(ctx: &RequestContext) -> Option<Panel> {
    let cookie = COOKIE.read(&ctx.state, &ctx.headers)?;
    let parts = form_urlencoded::parse(cookie.expose().as_bytes()).filter_map(|(name, value)| {
        let kind = SecretKind::ALL.into_iter().find(|kind| kind.name_in_cookie() == name)?;
        Some([Part::Line(Cell::Text(kind.label().to_owned())), Part::Code(value.into_owned())])
    });
    Some(Panel::new("Copy this now", "It is not shown again.", parts.flatten()))
}

pub(super) fn clear(ctx: &RequestContext, page: &mut Response) {
    COOKIE.clear(&ctx.state, page);
}
