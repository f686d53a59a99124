use axum::{
    http::{HeaderMap, StatusCode, header},
    response::IntoResponse,
};

/// Returns a header's value, or an empty string if it is absent or not ASCII.
pub fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> &str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// Returns the credentials in the `Authorization` header, if it uses `scheme`.
pub fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (named, rest) = header_text(headers, header::AUTHORIZATION).split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

pub fn accepts_json(headers: &HeaderMap) -> bool {
    accepts(header_text(headers, header::ACCEPT), "application/json")
}

pub fn accepts_html(headers: &HeaderMap) -> bool {
    accepts(header_text(headers, header::ACCEPT), "text/html")
}

/// Returns whether an `Accept` or `Accept-*` header lists `wanted` with a quality value above zero.
pub fn accepts(list: &str, wanted: &str) -> bool {
    list.split(',').any(|item| {
        let mut parts = item.split(';').map(str::trim);
        let is_zero =
            |part: &str| part.strip_prefix("q=").is_some_and(|weight| weight.parse() == Ok(0.0));
        parts.next().is_some_and(|name| name.eq_ignore_ascii_case(wanted)) && !parts.any(is_zero)
    })
}

pub fn uncached(status: StatusCode, text: &'static str) -> impl IntoResponse {
    (status, [(header::CACHE_CONTROL, "no-store")], text)
}
