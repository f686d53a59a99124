//! Upstream identity providers: social sign-in and enterprise SSO.

mod fetch;
mod identities;
mod oauth;
mod registry;
mod saml;
mod trip;

use std::{collections::BTreeMap, sync::Arc};

use postern_models::provider::ProviderKind;
use serde::{Deserialize, Serialize};

pub(crate) use fetch::Fetcher;
pub use identities::Claim;
pub(crate) use identities::{NewIdentity, forget_identities, identities_of};
pub use oauth::{AppleKey, ClaimNames, ClientSecret, OAuthClient, Urls};
pub(crate) use registry::Providers;
pub use saml::{MetadataSource, SamlSettings};
pub use trip::{Departure, Return, Trip, TripPlan, TripRefusal};

use crate::{Engine, Fault, apps::App, users::Address};

/// One path for every OAuth and OpenID Connect provider.
pub const CALLBACK_PATH: &str = "/oidc/callback";

#[derive(Clone, Serialize, Deserialize)]
pub struct Provider {
    pub id: String,
    pub name: String,
    pub kind: ProviderKind,
    /// Addresses here must sign in through it, and through nothing else.
    pub domains: Vec<String>,
    /// Someone other than the operator runs it, and chose its URLs.
    pub is_tenants: bool,
    pub protocol: Protocol,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Protocol {
    OAuth(Box<OAuthClient>),
    Saml(SamlSettings),
}

/// The fields that a provider sent the browser back with.
pub type Reply = BTreeMap<String, String>;

/// Why a provider told us of nobody, with the cause for the log.
#[derive(Debug)]
enum Failure {
    /// By the user, or by the provider's own rules.
    Declined(String),
    Broken(String),
}

impl<T: Into<String>> From<T> for Failure {
    fn from(cause: T) -> Self {
        Self::Broken(cause.into())
    }
}

/// Whom a provider says it has signed in.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Profile {
    subject: String,
    address: Option<Address>,
    /// By the provider's own account.
    is_verified: bool,
    name: Option<String>,
}

impl Provider {
    pub fn login_path(&self) -> String {
        format!("/{}/{}/login", self.kind.protocol(), self.id)
    }

    fn covers(&self, address: &Address) -> bool {
        self.domains.iter().any(|domain| domain == address.domain())
    }

    /// The profile's address, if this provider's word for it is as good as a mailed code.
    fn vouches_for<'a>(&self, profile: &'a Profile) -> Option<&'a Address> {
        let is_a_directory = match &self.protocol {
            Protocol::OAuth(client) => {
                self.kind.brand().is_none() || client.has_one_directory(self.kind)
            }
            Protocol::Saml(_) => true,
        };
        profile.address.as_ref().filter(|address| match self.covers(address) {
            // At a public provider anyone can type any address into their profile.
            true => is_a_directory || profile.is_verified,
            false => {
                profile.is_verified
                    && !self.is_tenants
                    && (self.domains.is_empty() || !is_a_directory)
            }
        })
    }
}

impl Engine {
    pub async fn provider(&self, id: &str) -> Result<Option<Arc<Provider>>, Fault> {
        Ok(self.catalog().await?.providers.find(id))
    }

    /// Those that `app` lists, in its order.
    pub fn providers_of(&self, app: &App) -> Vec<Arc<Provider>> {
        let catalog = self.catalog_in_hand();
        app.providers.iter().filter_map(|id| catalog.providers.find(id)).collect()
    }

    /// The provider through which addresses in this domain must sign in.
    pub fn forced_provider(&self, domain: &str) -> Option<Arc<Provider>> {
        self.catalog_in_hand()
            .providers
            .all()
            .find(|provider| provider.domains.iter().any(|own| own == domain))
            .cloned()
    }

    pub fn forces_sso(&self) -> bool {
        self.catalog_in_hand().providers.all().any(|provider| !provider.domains.is_empty())
    }
}
