//! Upstream identity providers: social sign-in and enterprise SSO.

mod calls;
mod fetch;
mod identities;
mod keeper;
mod oauth;
mod registry;
mod saml;
mod trial;
mod trip;

use std::{collections::BTreeMap, sync::Arc};

use postern_models::{Invalid, Method, admin::ProviderSettings, provider::ProviderKind};
use serde::{Deserialize, Serialize};

pub(crate) use fetch::Fetcher;
pub use identities::Claim;
pub(crate) use identities::{NewIdentity, forget_identities, identities_of};
pub(crate) use keeper::Keeper;
pub use oauth::{AppleKey, ClaimNames, ClientSecret, OAuthClient, Urls};
pub(crate) use registry::Providers;
pub use saml::{MetadataSource, SamlSettings};
pub use trial::TrialReport;
pub use trip::{Departure, Return, Trip, TripPlan, TripRefusal};

use crate::{
    Engine, Fault,
    apps::{App, parse_id},
    users::{Address, domain_of},
};

/// The one path that OAuth and OpenID Connect providers share, but for a tenant's own servers.
pub const CALLBACK_PATH: &str = "/oidc/callback";

#[derive(Clone, Serialize, Deserialize)]
pub struct Provider {
    pub id: String,
    pub name: String,
    pub kind: ProviderKind,
    /// Addresses here must sign in through it, and through nothing else.
    pub domains: Vec<String>,
    /// Its word counts only for its domains.
    pub(crate) is_tenants: bool,
    /// Someone other than the operator chose its URLs.
    pub(crate) is_guarded: bool,
    /// For one that was set through an API: whose it is, and what they sent.
    pub(crate) kept: Option<(Keeper, ProviderSettings)>,
    /// Those that the operator has approved for its organization.
    #[serde(skip)]
    approved_domains: Vec<String>,
    pub protocol: Protocol,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Protocol {
    OAuth(Box<OAuthClient>),
    Saml(SamlSettings),
}

pub fn parse_provider_id(text: &str) -> Result<String, Invalid> {
    match Method::LISTABLE.iter().any(|method| method.name().eq_ignore_ascii_case(text)) {
        true => Err(Invalid("is the name of a sign-in method; choose another")),
        false => parse_id(text),
    }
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
    /// One of the operator's, with no domains.
    pub fn new(id: String, name: Option<String>, kind: ProviderKind, protocol: Protocol) -> Self {
        Self {
            name: name
                .or(kind.brand().map(str::to_owned))
                .unwrap_or_else(|| Keeper::name_in(&id).to_owned()),
            id,
            kind,
            protocol,
            domains: Vec::new(),
            is_tenants: false,
            is_guarded: false,
            kept: None,
            approved_domains: Vec::new(),
        }
    }

    /// Someone other than the operator runs it, and chose its URLs.
    pub fn supplied_by_tenant(self, is_tenants: bool) -> Self {
        Self { is_tenants, is_guarded: is_tenants, ..self }
    }

    /// What an app's `methods` and the APIs' paths call it.
    pub fn listed_as(&self) -> &str {
        Keeper::name_in(&self.id)
    }

    /// Under the issuer. A tenant's server never gets the `shared` path: it could send the user on to
    /// another provider, whose code we would then hand to the tenant (RFC 9700, section 4.4).
    pub(crate) fn callback_path(&self, shared: &str) -> String {
        match &self.protocol {
            Protocol::OAuth(client) if self.is_tenants && client.names_a_server() => {
                format!("/oidc/{}/callback", self.id)
            }
            Protocol::OAuth(_) => shared.to_owned(),
            Protocol::Saml(_) => format!("/saml/{}/acs", self.id),
        }
    }

    pub fn login_path(&self) -> String {
        format!("/{}/{}/login", self.kind.protocol(), self.id)
    }

    fn covers(&self, address: &Address) -> bool {
        self.domains.iter().any(|domain| domain == address.domain())
    }

    fn is_a_directory(&self) -> bool {
        match &self.protocol {
            Protocol::OAuth(client) => {
                self.kind.brand().is_none() || client.has_one_directory(self.kind)
            }
            Protocol::Saml(_) => true,
        }
    }
}

impl Engine {
    /// The profile's address, if this provider's word for it is as good as a mailed code.
    fn vouched_address<'a>(
        &self,
        provider: &Provider,
        profile: &'a Profile,
    ) -> Option<&'a Address> {
        let is_a_directory = provider.is_a_directory();
        profile.address.as_ref().filter(|address| {
            match self.is_in_charge(provider, address.canonical()) {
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

    /// Whether the address is in one of the provider's domains. A tenant's never speaks for an operator.
    pub(crate) fn is_in_charge(&self, provider: &Provider, email: &str) -> bool {
        provider
            .domains
            .iter()
            .chain(&provider.approved_domains)
            .any(|domain| domain == domain_of(email))
            && !(provider.is_tenants && self.is_operators_inbox(email))
    }

    /// The one that `app` offers under this name, or else one that has domains.
    pub fn provider_named(&self, app: &App, name: &str) -> Option<Arc<Provider>> {
        let offered = self
            .providers_of(app)
            .into_iter()
            .find(|provider| provider.listed_as().eq_ignore_ascii_case(name));
        offered.or_else(|| {
            self.catalog_in_hand()
                .providers
                .find(name)
                .filter(|provider| !provider.domains.is_empty())
        })
    }

    pub async fn provider(&self, id: &str) -> Result<Option<Arc<Provider>>, Fault> {
        Ok(self.catalog().await?.providers.find(id))
    }

    /// Those that `app` lists, in its order.
    pub fn providers_of(&self, app: &App) -> Vec<Arc<Provider>> {
        let catalog = self.catalog_in_hand();
        app.providers.iter().filter_map(|id| catalog.providers.find(id)).collect()
    }

    /// The provider through which this address must sign in. The operator's own come first.
    pub fn forced_provider(&self, email: &str) -> Option<Arc<Provider>> {
        let forces = |provider: &&Arc<Provider>| {
            provider.domains.iter().any(|domain| domain == domain_of(email))
                && self.is_in_charge(provider, email)
        };
        self.catalog_in_hand()
            .providers
            .all()
            .filter(forces)
            .min_by_key(|provider| (Keeper::is_an_organizations(&provider.id), &provider.id))
            .cloned()
    }

    pub fn forces_sso(&self) -> bool {
        self.catalog_in_hand().providers.all().any(|provider| !provider.domains.is_empty())
    }
}
