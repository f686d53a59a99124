//! The APIs that apps can use, and the defaults of each.

use std::{ops::RangeInclusive, time::Duration};

use serde::{Deserialize, Serialize};

use super::App;
use crate::keys::Algorithm;

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_mins(1);
const HOUR: Duration = Duration::from_hours(1);
const DAY: Duration = Duration::from_hours(24);

/// An API through which apps reach the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Api {
    /// Also used by the hosted pages, unless another API sent the user there.
    Oidc,
    Logintoo,
    Authagonal,
    Butterbase,
    Authos,
    Keymaster,
}

impl Api {
    /// Whether a sign-in ends with the tokens themselves, and not with an authorization code.
    pub fn returns_tokens_directly(self) -> bool {
        matches!(self, Self::Butterbase | Self::Authos | Self::Keymaster)
    }

    /// Returns the path where the browser collects the tokens for its app after a sign-in.
    pub fn handover_path(self) -> &'static str {
        match self {
            Self::Authos => "/authos/handover",
            Self::Keymaster => "/keymaster/handover",
            _ => "/handover",
        }
    }

    /// Whether the API accepts users with an unverified email address. Some APIs must, because they
    /// answer a sign-up with tokens.
    pub(crate) fn allows_unverified_email(self) -> bool {
        matches!(self, Self::Butterbase | Self::Keymaster)
    }
}

impl App {
    pub fn access_lifetime_at(&self, api: Api) -> Duration {
        self.access_token_lifetime.unwrap_or(match api {
            Api::Authos => DAY,
            Api::Keymaster => MINUTE * 15,
            _ => HOUR,
        })
    }

    pub fn refresh_lifetime_at(&self, api: Api) -> Duration {
        self.refresh_token_lifetime.unwrap_or(match api {
            Api::Authos | Api::Keymaster => DAY * 30,
            _ => DAY * 7,
        })
    }

    /// Returns the ranges of access token and refresh token lifetimes that are valid for all of
    /// these APIs.
    pub fn lifetime_ranges(apis: &[Api]) -> (RangeInclusive<Duration>, RangeInclusive<Duration>) {
        if apis.contains(&Api::Logintoo) {
            return (MINUTE..=DAY, HOUR..=DAY * 30);
        }
        let longest_access = if apis.contains(&Api::Butterbase) { DAY * 30 } else { DAY };
        (SECOND..=longest_access, SECOND..=DAY * 365)
    }

    pub(crate) fn extends_refresh_at(&self, api: Api) -> bool {
        self.extend_refresh_token.unwrap_or(api.returns_tokens_directly())
    }

    pub(crate) fn code_lifetime_at(&self, api: Api) -> Duration {
        self.code_lifetime.unwrap_or(MINUTE * if api == Api::Butterbase { 15 } else { 10 })
    }

    pub(crate) fn algorithm_at(&self, api: Api) -> Algorithm {
        match api {
            Api::Oidc | Api::Authagonal => self.signing_algorithm,
            _ => Algorithm::Rs256,
        }
    }

    /// Returns the longest lifetime of any token signed for this API. Some APIs sign their refresh
    /// tokens too.
    pub(crate) fn longest_signed_token(&self, api: Api) -> Duration {
        match api {
            Api::Logintoo => self.access_lifetime_at(api).max(self.refresh_lifetime_at(api)),
            _ => self.access_lifetime_at(api),
        }
    }
}
