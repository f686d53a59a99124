//! The state of each signing key. It is computed from timestamps alone, so all nodes switch keys at
//! the same moment without a scheduled task.

use std::{collections::HashMap, fmt::Debug, sync::Arc, time::Duration};

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::{
    clock::Timestamp,
    signing_key::{Algorithm, SigningKey},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum KeyState {
    /// Published, and not signing yet.
    Next,
    Signing,
    /// Published until its last token has expired.
    Retiring,
    Retired,
}

pub(super) struct Key {
    pub(super) parsed: Arc<SigningKey>,
    pub(super) created_at: Timestamp,
    pub(super) signs_from: Timestamp,
    pub(super) longest_token: Duration,
}

pub(crate) struct KeySummary {
    pub(crate) id: String,
    pub(crate) algorithm: Algorithm,
    pub(crate) state: KeyState,
    pub(crate) created_at: Timestamp,
    pub(crate) signs_from: Timestamp,
    /// `None` until the key has a successor.
    pub(crate) published_until: Option<Timestamp>,
}

/// A directory's keys, in the order in which they start to sign.
#[derive(Default)]
pub(crate) struct KeyRing(pub(super) Vec<Key>);

/// The key rings of all directories, by directory id.
#[derive(Default)]
pub(crate) struct KeyRings(pub(super) HashMap<String, KeyRing>);

impl KeyRings {
    pub(crate) fn of(&self, directory_id: &str) -> &KeyRing {
        static NONE: KeyRing = KeyRing(Vec::new());
        self.0.get(directory_id).unwrap_or(&NONE)
    }
}

impl KeyRing {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<SigningKey>> {
        self.0.iter().map(|key| &key.parsed)
    }

    pub(crate) fn published(&self, now: Timestamp) -> impl Iterator<Item = &Arc<SigningKey>> {
        self.0
            .iter()
            .filter(move |key| self.state(key, now) != KeyState::Retired)
            .map(|key| &key.parsed)
    }

    pub(crate) fn signing(&self, algorithm: Algorithm, now: Timestamp) -> Option<Arc<SigningKey>> {
        let key = self.of(algorithm).find(|key| self.state(key, now) == KeyState::Signing);
        key.map(|key| key.parsed.clone())
    }

    pub(crate) fn summaries(&self, now: Timestamp) -> Vec<KeySummary> {
        let summary = |key: &Key| KeySummary {
            id: key.parsed.jwk.kid.clone(),
            algorithm: key.parsed.jwk.alg,
            state: self.state(key, now),
            created_at: key.created_at,
            signs_from: key.signs_from,
            published_until: self.replaced_at(key).map(|at| at + key.longest_token),
        };
        self.0.iter().map(summary).collect()
    }

    fn state(&self, key: &Key, now: Timestamp) -> KeyState {
        // The first key signs immediately, even if it was created by a node whose clock is ahead.
        let has_predecessor =
            self.of(key.parsed.jwk.alg).any(|other| other.signs_from < key.signs_from);
        match self.replaced_at(key) {
            _ if has_predecessor && now < key.signs_from => KeyState::Next,
            Some(at) if at + key.longest_token <= now => KeyState::Retired,
            Some(at) if at <= now => KeyState::Retiring,
            _ => KeyState::Signing,
        }
    }

    fn replaced_at(&self, key: &Key) -> Option<Timestamp> {
        self.of(key.parsed.jwk.alg)
            .map(|other| other.signs_from)
            .find(|start| *start > key.signs_from)
    }

    fn of(&self, algorithm: Algorithm) -> impl Iterator<Item = &Key> {
        self.0.iter().filter(move |key| key.parsed.jwk.alg == algorithm)
    }
}
