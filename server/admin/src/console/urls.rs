//! The URLs of the console pages that both links and redirects lead to.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::PATH;

pub(super) fn apps() -> String {
    format!("{PATH}/apps")
}

pub(super) fn app(id: &str) -> String {
    format!("{PATH}/apps/{}", segment(id))
}

pub(super) fn enrollments(app_id: &str) -> String {
    format!("{}/users", app(app_id))
}

pub(super) fn enrollment(app_id: &str, user_id: &str) -> String {
    format!("{}/{}", enrollments(app_id), segment(user_id))
}

pub(super) fn users() -> String {
    format!("{PATH}/users")
}

pub(super) fn user(id: &str) -> String {
    format!("{PATH}/users/{}", segment(id))
}

pub(super) fn organization(slug: &str) -> String {
    format!("{PATH}/organizations/{}", segment(slug))
}

/// Percent-encodes text as one path segment.
pub(super) fn segment(text: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(text, ESCAPED).to_string()
}
