//! How and when a user signed in.

use std::{collections::BTreeMap, fmt::Debug, net::IpAddr, time::Duration};

use postern_models::{Method, factors::Factor};
use serde::{Deserialize, Serialize};

use super::identities::NewIdentity;
use crate::base::{
    caller::Caller, clock::Timestamp, email::Email, ids::UserId, storage::entities::user,
};

/// How and when a user signed in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Authentication {
    pub address: Email,
    pub at: Timestamp,
    pub methods: Vec<Method>,
    /// The id of the identity provider that was the first factor.
    pub provider: Option<String>,
    /// An upstream identity to link to the account once the access policy allows the login.
    pub(crate) new_identity: Option<Box<NewIdentity>>,
    /// The second factors given, by the id of the account that each belongs to.
    pub factors: BTreeMap<UserId, Factor>,
    /// The IP address from which the latest factor was given.
    pub(crate) source: Option<IpAddr>,
}

impl Authentication {
    /// A first factor, given at `now`.
    pub(crate) fn new(
        now: Timestamp,
        address: Email,
        methods: Vec<Method>,
        caller: &Caller,
    ) -> Self {
        Self {
            address,
            at: now,
            methods,
            provider: None,
            new_identity: None,
            factors: BTreeMap::new(),
            source: caller.subscriber(),
        }
    }
    /// Whether the sign-in is recent enough for sensitive changes.
    pub(crate) fn is_recent(&self, now: Timestamp) -> bool {
        now.since(self.at) < Duration::from_mins(10)
    }

    pub(crate) fn method_name(&self) -> &'static str {
        self.methods.first().map_or("", |method| method.name())
    }

    pub(crate) fn is_by_mail(&self) -> bool {
        self.methods.iter().any(|method| method.is_by_mail())
    }

    /// Whether it includes the account's second factor, or the account has MFA off.
    pub(crate) fn suffices_for(&self, account: &user::Model) -> bool {
        !account.two_step || self.factors.contains_key(&account.id)
    }

    pub(crate) fn with_factor(mut self, user_id: &UserId, factor: Factor, caller: &Caller) -> Self {
        self.factors.insert(user_id.to_owned(), factor);
        Self { source: caller.subscriber(), ..self }
    }
}
