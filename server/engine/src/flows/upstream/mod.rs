//! Upstream identity providers: social sign-in and enterprise SSO.

mod calls;
mod identities;
mod login;
mod oauth;
mod saml;
mod trial;

use std::{collections::BTreeMap, fmt::Debug, sync::Arc};

pub use login::{Return, UpstreamLogin, UpstreamRedirect, UpstreamRefusal, UpstreamRequest};
use serde::{Deserialize, Serialize};
pub use trial::{TrialReport, TrialStart};

use super::{completion::LoginCompletion, owner::AccountAccess};
use crate::{
    base::{
        clock::Clock, directory::Directory, email::Email, events::Events, fetch::Fetcher,
        random::Random, spent_tokens::SpentTokens, storage::Database, vault::Vault,
    },
    policy::access::AccessPolicy,
    records::{
        apps::Profiles,
        catalog::{Apps, Catalog, Providers},
        mailer::Mailer,
        providers::Provider,
        sessions::Sessions,
        users::Users,
    },
};

/// The fields that a provider sent the browser back with.
pub type Reply = BTreeMap<String, String>;

/// Why a provider did not identify a user, with the cause for the log.
#[derive(Debug)]
enum Failure {
    /// The user, or the provider's own rules, declined the sign-in.
    Declined(String),
    Broken(String),
}

impl<T: Into<String>> From<T> for Failure {
    fn from(cause: T) -> Self {
        Self::Broken(cause.into())
    }
}

/// The user that a provider says it has authenticated.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) subject: String,
    pub(crate) address: Option<Email>,
    /// Whether the provider says that the email address is verified.
    is_verified: bool,
    pub(crate) name: Option<String>,
}

/// Signs users in through an upstream provider.
pub struct Upstream {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) profiles: Profiles,
    pub(crate) fetcher: Arc<Fetcher>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) spent_tokens: Arc<SpentTokens>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) account_access: Arc<AccountAccess>,
    pub(crate) login_completion: Arc<LoginCompletion>,
}

impl Upstream {
    /// Returns the profile's email address, if this provider is trusted to have verified it.
    fn verified_address<'a>(&self, provider: &Provider, profile: &'a Profile) -> Option<&'a Email> {
        let is_a_directory = provider.is_a_directory();
        profile.address.as_ref().filter(|address| {
            match self.providers.is_authoritative(provider, address.canonical()) {
                // At a public provider anyone can type any address into their profile.
                true => is_a_directory || profile.is_verified,
                false => {
                    profile.is_verified
                        && !provider.is_tenants
                        && (provider.domains.is_empty() || !is_a_directory)
                }
            }
        })
    }
}
