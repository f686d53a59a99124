//! The APIs, and what each one's contract takes as usual.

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
pub enum Door {
    /// Also that of the hosted pages, unless another door has sent the user there.
    Oidc,
    Logintoo,
    Authagonal,
    Butterbase,
    Authos,
    Keymaster,
}

impl Door {
    /// Whether a sign-in ends with the tokens themselves, and not with an authorization code.
    pub fn hands_over_tokens(self) -> bool {
        matches!(self, Self::Butterbase | Self::Authos | Self::Keymaster)
    }

    /// Where a browser collects those tokens for its app.
    pub fn handover_path(self) -> &'static str {
        match self {
            Self::Authos => "/authos/handover",
            Self::Keymaster => "/keymaster/handover",
            _ => "/handover",
        }
    }

    /// Their contracts answer a sign-up with tokens.
    pub(crate) fn admits_unproved(self) -> bool {
        matches!(self, Self::Butterbase | Self::Keymaster)
    }
}

impl App {
    pub fn access_lifetime_at(&self, door: Door) -> Duration {
        self.access_token_lifetime.unwrap_or(match door {
            Door::Authos => DAY,
            Door::Keymaster => MINUTE * 15,
            _ => HOUR,
        })
    }

    pub fn refresh_lifetime_at(&self, door: Door) -> Duration {
        self.refresh_token_lifetime.unwrap_or(match door {
            Door::Authos | Door::Keymaster => DAY * 30,
            _ => DAY * 7,
        })
    }

    /// What the lifetimes of access and of refresh tokens may be, at all of these doors.
    pub fn lifetime_ranges(doors: &[Door]) -> (RangeInclusive<Duration>, RangeInclusive<Duration>) {
        if doors.contains(&Door::Logintoo) {
            return (MINUTE..=DAY, HOUR..=DAY * 30);
        }
        let longest_access = if doors.contains(&Door::Butterbase) { DAY * 30 } else { DAY };
        (SECOND..=longest_access, SECOND..=DAY * 365)
    }

    pub(crate) fn extends_refresh_at(&self, door: Door) -> bool {
        self.extend_refresh_token.unwrap_or(door.hands_over_tokens())
    }

    pub(crate) fn code_lifetime_at(&self, door: Door) -> Duration {
        self.code_lifetime.unwrap_or(MINUTE * if door == Door::Butterbase { 15 } else { 10 })
    }

    pub(crate) fn algorithm_at(&self, door: Door) -> Algorithm {
        match door {
            Door::Oidc | Door::Authagonal => self.signing_algorithm,
            _ => Algorithm::Rs256,
        }
    }

    /// At Logintoo the refresh token is signed too.
    pub(crate) fn longest_signed_token(&self, door: Door) -> Duration {
        match door {
            Door::Logintoo => self.access_lifetime_at(door).max(self.refresh_lifetime_at(door)),
            _ => self.access_lifetime_at(door),
        }
    }
}
