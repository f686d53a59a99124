//! Redirect URIs. They are compared as strings, because comparing parsed URLs could accept a URI
//! that another parser, such as the browser's, reads differently.

use postern_models::Invalid;
use url::Url;

const MAX_LENGTH: usize = 2000;
/// Schemes that cannot belong to a native app. `localhost` is listed because `localhost:3000/cb`
/// parses with it as the scheme.
const BROWSER_SCHEMES: [&str; 8] =
    ["javascript", "vbscript", "data", "blob", "about", "filesystem", "view-source", "localhost"];
const LOOPBACK_HOSTS: [&str; 3] = ["localhost", "127.0.0.1", "[::1]"];

fn is_loopback(url: &Url) -> bool {
    url.host_str().is_some_and(|host| LOOPBACK_HOSTS.contains(&host))
}

/// Parses a URL that is safe to send secrets to: `https`, or `http` that stays on this machine.
pub fn parse_secure(text: &str) -> Result<Url, Invalid> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| text.get(url.scheme().len()..).is_some_and(|rest| rest.starts_with("://")))
        .filter(|url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url)))
        .ok_or(Invalid(
            "must be an https:// URL, or an http:// URL on localhost, 127.0.0.1 or [::1]",
        ))?;
    check_syntax(text, url)
}

/// Like [`parse_secure`], but also takes the private scheme of a native app (RFC 8252, 7.1).
pub fn parse_secure_or_native(text: &str) -> Result<Url, Invalid> {
    match Url::parse(text) {
        Ok(url) if !url.is_special() && !BROWSER_SCHEMES.contains(&url.scheme()) => {
            check_syntax(text, url)
        }
        _ => parse_secure(text),
    }
}

/// Like [`parse_secure`], for a URL that is only a scheme, a host and a port.
pub fn parse_origin(text: &str) -> Result<String, Invalid> {
    let url = parse_secure(text)?;
    let origin = url.origin().ascii_serialization();
    if origin.contains('*') {
        return Err(Invalid("must name one host, without a wildcard"));
    }
    let is_bare = url.as_str().strip_suffix('/') == Some(&origin);
    is_bare
        .then_some(origin)
        .ok_or(Invalid("must be an origin with no path, such as https://login.example.com"))
}

fn check_syntax(text: &str, url: Url) -> Result<Url, Invalid> {
    if text.len() > MAX_LENGTH {
        return Err(Invalid("must be at most 2000 characters long"));
    }
    if !text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Invalid(
            "must be ASCII without spaces: percent-encode the path, and write the host as xn--",
        ));
    }
    if url.fragment().is_some() {
        return Err(Invalid("must not have a #fragment"));
    }
    Ok(url)
}

pub(crate) fn is_among(registered: &[String], requested: &str) -> bool {
    registered.iter().any(|registered| matches(registered, requested))
}

/// Compares two URIs exactly, except for the port of a loopback URI, which a native app cannot know
/// in advance (RFC 8252).
fn matches(registered: &str, requested: &str) -> bool {
    registered == requested
        || without_loopback_port(registered)
            .is_some_and(|parts| Some(parts) == without_loopback_port(requested))
}

fn without_loopback_port(uri: &str) -> Option<[&str; 3]> {
    let (scheme, rest) = uri.split_once("://")?;
    let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let host = LOOPBACK_HOSTS.into_iter().find(|host| authority.starts_with(host))?;
    let is_port =
        |port: &str| port.bytes().all(|byte| byte.is_ascii_digit()) && port.parse::<u16>().is_ok();
    let after_host = &authority[host.len()..];
    (after_host.is_empty() || after_host.strip_prefix(':').is_some_and(is_port))
        .then_some([scheme, host, tail])
}

/// Appends parameters, leaving the URI's own query byte for byte as it is.
pub fn with_query<'a>(
    uri: &str,
    parameters: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> String {
    let added =
        url::form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish();
    let joint = match uri.split_once('?') {
        _ if added.is_empty() => "",
        None => "?",
        Some((_, query)) if query.is_empty() || query.ends_with('&') => "",
        Some(_) => "&",
    };
    format!("{uri}{joint}{added}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_loopback_port_may_differ() {
        for (registered, requested, expected) in [
            ("http://127.0.0.1/cb", "http://127.0.0.1:53117/cb", true),
            ("http://[::1]:80/cb", "http://[::1]:53117/cb", true),
            ("http://localhost:3000", "http://localhost", true),
            ("http://127.0.0.1/cb", "http://localhost:53117/cb", false),
            ("http://127.0.0.1/cb", "http://127.0.0.1:53117/cb/", false),
            ("http://127.0.0.1/cb", "http://127.0.0.1:+80/cb", false),
            ("http://localhost/cb", "http://localhost:80@evil.example/cb", false),
            ("http://localhost/cb", "http://localhost.evil.example/cb", false),
            ("https://app.example/", "https://app.example:8443/", false),
            ("https://app.example/", "https://app.example", false),
            ("https://app.example/", "https://APP.example/", false),
        ] {
            assert_eq!(matches(registered, requested), expected, "{registered} and {requested}");
        }
    }

    #[test]
    fn an_existing_query_stays_as_it_is() {
        let uri = with_query("https://app.example/cb?sig=a%2Bb&tab=2", [("iss", "https://x")]);
        assert_eq!(uri, "https://app.example/cb?sig=a%2Bb&tab=2&iss=https%3A%2F%2Fx");
    }
}
