use std::time::Duration;

use axum::{
    http::{HeaderMap, header},
    response::Response,
};
use cookie::{Cookie, SameSite};
use postern_engine::{
    base::{caller::Caller, secrets::Secret},
    records::devices::DEVICE_LIFETIME,
};

use super::AppState;

/// A cookie that scripts cannot read and that browsers omit from cross-site POST requests.
pub struct CookieSpec<'a> {
    pub name: &'a str,
    pub lifetime: Duration,
}

/// The trusted device cookie. An API contract fixes its name, so it cannot use the `__Host-`
/// prefix. Its value is signed instead.
pub(crate) const DEVICE: CookieSpec =
    CookieSpec { name: "device_token", lifetime: DEVICE_LIFETIME };

pub(crate) const INVITE: CookieSpec =
    CookieSpec { name: "postern_invite", lifetime: Duration::from_hours(1) };

impl CookieSpec<'_> {
    pub fn read(&self, state: &AppState, headers: &HeaderMap) -> Option<Secret> {
        read(headers, &self.full_name(state))
    }

    pub fn set(&self, state: &AppState, response: &mut Response, value: &Secret) {
        let cookie = Cookie::build((self.full_name(state), value.expose()))
            .path("/")
            .http_only(true)
            .secure(is_https(state))
            .same_site(SameSite::Lax)
            .max_age(self.lifetime.try_into().unwrap_or_default());
        if let Ok(line) = cookie.to_string().parse() {
            response.headers_mut().append(header::SET_COOKIE, line);
        }
    }

    pub fn clear(&self, state: &AppState, response: &mut Response) {
        CookieSpec { name: self.name, lifetime: Duration::ZERO }.set(state, response, &"".into());
    }

    /// Returns the cookie's full name. The `__Host-` prefix stops a sibling subdomain from setting
    /// the cookie. That prefix requires `Path=/`, so each directory uses its own cookie name
    /// instead of its own path.
    fn full_name(&self, state: &AppState) -> String {
        let is_prefixed = is_https(state) && self.name != DEVICE.name;
        let directory =
            state.engine.directory.owner().map(|id| format!(".{id}")).unwrap_or_default();
        format!("{}{}{directory}", if is_prefixed { "__Host-" } else { "" }, self.name)
    }
}

/// Adds the trusted device and invite cookies to `caller`, for the access policy.
pub fn with_policy_cookies(caller: Caller, state: &AppState, headers: &HeaderMap) -> Caller {
    let [device_token, invite_pass] = [DEVICE, INVITE].map(|cookie| cookie.read(state, headers));
    Caller { device_token, invite_pass, ..caller }
}

fn is_https(state: &AppState) -> bool {
    state.engine.directory.issuer().starts_with("https:")
}

pub fn read(headers: &HeaderMap, name: &str) -> Option<Secret> {
    // Lossy, because another program on this domain may have set a cookie that is not ASCII.
    let lines =
        headers.get_all(header::COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let found =
        lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == name)?;
    Some(found.value()).filter(|value| !value.is_empty()).map(Secret::from)
}
