//! Outcomes as one line of text, so that every API's refusals fit in one table.

use serde_json::Value;

use crate::support::Reply;

pub(super) const ALLOWED: &str = "allowed";

/// Where the APIs put an error's code and message, codes first.
const ERROR_FIELDS: [&str; 9] = [
    "/error_code",
    "/error/code",
    "/error",
    "/detail/error",
    "/error_description",
    "/error/message",
    "/message",
    "/detail",
    "/detail/message",
];

/// The status, error code and message of a JSON reply, as in `400 | invalid_grant | It is used.`
pub(crate) fn summary(reply: &Reply) -> String {
    let body: Value = serde_json::from_str(&reply.text).unwrap_or_default();
    let texts = ERROR_FIELDS.iter().filter_map(|field| body.pointer(field)?.as_str());
    texts.fold(reply.status.to_string(), |line, text| format!("{line} | {text}"))
}

/// Whether `found` equals `pattern`, in which each `…` stands for any text.
pub(crate) fn matches(found: &str, pattern: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('…') else { return found == pattern };
    let (middle, end) = rest.rsplit_once('…').unwrap_or(("", rest));
    let between = found.strip_prefix(start).and_then(|tail| tail.strip_suffix(end));
    between.is_some_and(|between| {
        middle.split('…').try_fold(between, |tail, part| Some(tail.split_once(part)?.1)).is_some()
    })
}
