use std::time::Duration;

use axum::{
    http::{HeaderMap, header},
    response::Response,
};
use cookie::{Cookie, SameSite};
use postern_engine::{Caller, risk::DEVICE_LIFETIME, secrets::Secret};

use super::Site;

/// A cookie that scripts cannot read and other sites cannot post with.
pub(crate) struct SiteCookie<'a> {
    pub(crate) name: &'a str,
    pub(crate) lifetime: Duration,
}

/// Its name is part of a contract, so it takes no prefix. It is signed instead.
pub(crate) const DEVICE: SiteCookie =
    SiteCookie { name: "device_token", lifetime: DEVICE_LIFETIME };

pub(crate) const INVITE: SiteCookie =
    SiteCookie { name: "postern_invite", lifetime: Duration::from_hours(1) };

impl SiteCookie<'_> {
    pub(crate) fn read(&self, site: &Site, headers: &HeaderMap) -> Option<Secret> {
        read(headers, &self.full_name(site))
    }

    pub(crate) fn set(&self, site: &Site, response: &mut Response, value: &Secret) {
        let cookie = Cookie::build((self.full_name(site), value.expose()))
            .path("/")
            .http_only(true)
            .secure(is_https(site))
            .same_site(SameSite::Lax)
            .max_age(self.lifetime.try_into().unwrap_or_default());
        if let Ok(line) = cookie.to_string().parse() {
            response.headers_mut().append(header::SET_COOKIE, line);
        }
    }

    pub(crate) fn clear(&self, site: &Site, response: &mut Response) {
        SiteCookie { name: self.name, lifetime: Duration::ZERO }.set(site, response, &"".into());
    }

    /// The prefix keeps a neighbouring subdomain from planting the cookie. It allows no path of
    /// its own, so a directory's cookies differ by name.
    fn full_name(&self, site: &Site) -> String {
        let is_prefixed = is_https(site) && self.name != DEVICE.name;
        let directory =
            site.engine.directory_owner().map(|id| format!(".{id}")).unwrap_or_default();
        format!("{}{}{directory}", if is_prefixed { "__Host-" } else { "" }, self.name)
    }
}

/// The caller with the cookies that the engine weighs.
pub(crate) fn held_by(caller: Caller, site: &Site, headers: &HeaderMap) -> Caller {
    let [device_token, invite_pass] = [DEVICE, INVITE].map(|cookie| cookie.read(site, headers));
    Caller { device_token, invite_pass, ..caller }
}

fn is_https(site: &Site) -> bool {
    site.engine.issuer().starts_with("https:")
}

pub(crate) fn read(headers: &HeaderMap, name: &str) -> Option<Secret> {
    // Lossy, because another program on this domain may have set a cookie that is not ASCII.
    let lines =
        headers.get_all(header::COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let found =
        lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == name)?;
    Some(found.value()).filter(|value| !value.is_empty()).map(Secret::from)
}
