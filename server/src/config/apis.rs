//! The APIs that an app can list, and what each demands of the app's other settings.

use std::{ops::RangeInclusive, time::Duration};

use postern_compat::{authagonal, authos, butterbase, keymaster, logintoo};
use postern_engine::records::apps::{Api, OIDC, Profiles};

use super::section::{Section, one_of};

pub(crate) const PROFILES: Profiles =
    Profiles(&[OIDC, logintoo::API, authagonal::API, butterbase::API, authos::API, keymaster::API]);

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_mins(1);
const HOUR: Duration = Duration::from_hours(1);
const DAY: Duration = Duration::from_hours(24);

/// The default is OpenID Connect, and Logintoo if the app fits it and has no users of its own.
pub(super) fn read(
    section: &mut Section,
    fits_logintoo: bool,
    has_own_users: bool,
    asks_consent: bool,
) -> Vec<Api> {
    let conflict = |api: Api| match api {
        _ if api == logintoo::API && !fits_logintoo => Some(
            "can list logintoo only if the id is a version 4 UUID, and the app has the email_code method, both default grants and no consent",
        ),
        _ if api == butterbase::API && !has_own_users => {
            Some("can list butterbase only with own_users = true")
        }
        _ if api == authagonal::API && has_own_users => {
            Some("cannot list authagonal with own_users = true")
        }
        _ if api.returns_tokens_directly() && asks_consent => Some(
            "can list butterbase, authos or keymaster only without consent, for which they have no step",
        ),
        _ => None,
    };
    let choices: Vec<_> = PROFILES.0.iter().map(|api| (api.name, *api)).collect();
    let listed = section.key("apis").list(|name| {
        let api = one_of(&choices)(name)?;
        conflict(api).map_or(Ok(api), |problem| Err(problem.to_owned()))
    });
    let by_default = (fits_logintoo && !has_own_users).then_some(logintoo::API);
    listed.unwrap_or_else(|| [OIDC].into_iter().chain(by_default).collect())
}

/// Returns the lifetimes of access tokens and of refresh tokens that all these APIs allow.
pub(super) fn lifetime_ranges(
    apis: &[Api],
) -> (RangeInclusive<Duration>, RangeInclusive<Duration>) {
    if apis.contains(&logintoo::API) {
        return (MINUTE..=DAY, HOUR..=DAY * 30);
    }
    let longest_access = if apis.contains(&butterbase::API) { DAY * 30 } else { DAY };
    (SECOND..=longest_access, SECOND..=DAY * 365)
}
