use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{
    base::{clock::Timestamp, secrets::Secret},
    records::apps::App,
};

/// Reuse within this time is treated as a race, such as two tabs refreshing at once, and not as
/// theft.
const RACE_WINDOW: Duration = Duration::from_secs(10);
const MAX_KEPT: usize = 32;
const FINGERPRINT_LENGTH: usize = 8;

/// When the last few tokens of a grant were replaced. Each token is judged by its own time, so a
/// thief cannot keep the owner's stale token looking innocent by refreshing often.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Rotations(Vec<(String, Timestamp)>);

impl Rotations {
    pub(crate) fn note(&mut self, replaced: &Secret, app: &App, now: Timestamp) {
        self.0.retain(|(_, at)| now < *at + leniency(app.refresh_grace));
        self.0.insert(0, (fingerprint(replaced), now));
        self.0.truncate(MAX_KEPT);
    }

    /// Whether `token` was replaced so recently that its reuse may be a race.
    pub(crate) fn may_be_race(&self, token: &Secret, grace: Duration, now: Timestamp) -> bool {
        let wanted = fingerprint(token);
        self.0.iter().any(|(fingerprint, at)| *fingerprint == wanted && now < *at + leniency(grace))
    }
}

fn leniency(grace: Duration) -> Duration {
    grace.max(RACE_WINDOW)
}

fn fingerprint(token: &Secret) -> String {
    token.hash().chars().take(FINGERPRINT_LENGTH).collect()
}
