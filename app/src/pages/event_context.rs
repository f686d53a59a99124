//! Formats times and user agents for end users.

use std::time::Duration;

use postern_locales::Language;
use postern_models::account::EventContext;

/// User agent tokens and browser names. Order matters: most user agents also contain the tokens of
/// later entries.
const BROWSERS: [(&str, &str); 7] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("CriOS/", "Chrome"),
    ("Chrome/", "Chrome"),
    ("Safari/", "Safari"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("Windows", "Windows"),
    ("Mac OS", "macOS"),
    ("CrOS", "ChromeOS"),
    ("Linux", "Linux"),
];

pub(super) fn ago(language: Language, age: Duration) -> String {
    match age.as_secs() / 60 {
        0 => language.just_now(),
        minutes @ ..60 => language.minutes_ago(minutes),
        minutes @ ..1440 => language.hours_ago(minutes / 60),
        minutes => language.days_ago(minutes / 1440),
    }
}

pub(super) fn browser(language: Language, context: &EventContext) -> String {
    device_name(context.user_agent.as_deref()).unwrap_or_else(|| language.unknown_browser())
}

pub fn device_name(user_agent: Option<&str>) -> Option<String> {
    let agent = user_agent?;
    let first_of = |names: [(&str, &'static str); 7]| {
        names.into_iter().find(|(sign, _)| agent.contains(sign)).map(|(_, name)| name)
    };
    let known: Vec<_> = [BROWSERS, SYSTEMS].into_iter().filter_map(first_of).collect();
    (!known.is_empty()).then(|| known.join(", "))
}

pub(super) fn when_and_where(language: Language, context: &EventContext) -> String {
    [ago(language, context.age)]
        .into_iter()
        .chain(context.ip_address.clone())
        .collect::<Vec<_>>()
        .join(" · ")
}
