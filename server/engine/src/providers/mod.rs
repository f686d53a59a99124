//! Upstream identity providers: social sign-in and enterprise SSO.

mod calls;
mod fetch;
mod identities;
mod keeper;
mod oauth;
mod registry;
mod saml;
mod trial;
mod upstream_login;

use std::{collections::BTreeMap, sync::Arc};

pub(crate) use fetch::Fetcher;
pub use identities::Claim;
pub(crate) use identities::{NewIdentity, forget_identities, identities_of};
pub(crate) use keeper::ProviderOwner;
pub use oauth::{AppleKey, ClaimNames, ClientSecret, OAuthClient, Urls};
use postern_models::{Invalid, Method, admin::ProviderSettings, provider::ProviderKind};
pub(crate) use registry::Providers;
pub use saml::{MetadataSource, SamlSettings};
use serde::{Deserialize, Serialize};
pub use trial::TrialReport;
pub use upstream_login::{
    Return, UpstreamLogin, UpstreamRedirect, UpstreamRefusal, UpstreamRequest,
};

use crate::{
    Engine, InternalError,
    apps::{App, parse_id},
    users::{Email, domain_of},
};

/// The callback path of all OAuth and OpenID Connect providers, except a tenant's own servers.
pub const CALLBACK_PATH: &str = "/oidc/callback";

#[derive(Clone, Serialize, Deserialize)]
pub struct Provider {
    pub id: String,
    pub name: String,
    pub kind: ProviderKind,
    /// Users with an email address in these domains must sign in through this provider only.
    pub domains: Vec<String>,
    /// A tenant runs it, so it is trusted only for email addresses in its domains.
    pub(crate) is_tenants: bool,
    /// Someone other than the operator chose its URLs, so the SSRF guard applies.
    pub(crate) is_guarded: bool,
    /// For a provider configured through an API: its owner, and the settings as submitted.
    pub(crate) kept: Option<(ProviderOwner, ProviderSettings)>,
    /// The domains that the operator has approved for its organization.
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
struct Profile {
    subject: String,
    address: Option<Email>,
    /// Whether the provider says that the email address is verified.
    is_verified: bool,
    name: Option<String>,
}

impl Provider {
    /// Creates a provider that belongs to the operator and has no domains.
    pub fn new(id: String, name: Option<String>, kind: ProviderKind, protocol: Protocol) -> Self {
        Self {
            name: name
                .or(kind.brand().map(str::to_owned))
                .unwrap_or_else(|| ProviderOwner::name_in(&id).to_owned()),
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

    /// Sets whether someone other than the operator runs the provider and chose its URLs.
    pub fn supplied_by_tenant(self, is_tenants: bool) -> Self {
        Self { is_tenants, is_guarded: is_tenants, ..self }
    }

    /// Returns the provider's name in an app's `methods` and in API paths.
    pub fn listed_as(&self) -> &str {
        ProviderOwner::name_in(&self.id)
    }

    /// Returns the callback path under the issuer. A tenant's server never gets the `shared` path:
    /// it could send the user on to another provider, whose code we would then hand to the tenant
    /// (a mix-up attack; RFC 9700, section 4.4).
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

    fn covers(&self, address: &Email) -> bool {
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
    /// Returns the profile's email address, if this provider is trusted to have verified it.
    fn vouched_address<'a>(&self, provider: &Provider, profile: &'a Profile) -> Option<&'a Email> {
        let is_a_directory = provider.is_a_directory();
        profile.address.as_ref().filter(|address| {
            match self.is_authoritative(provider, address.canonical()) {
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

    /// Whether the provider has authority over this email address: it is in one of the provider's
    /// domains. A tenant's provider never has authority over an operator's address.
    pub(crate) fn is_authoritative(&self, provider: &Provider, email: &str) -> bool {
        provider
            .domains
            .iter()
            .chain(&provider.approved_domains)
            .any(|domain| domain == domain_of(email))
            && !(provider.is_tenants && self.is_operator_inbox(email))
    }

    /// Finds the provider that `app` offers under this name, or else one of that name that has
    /// domains.
    pub fn provider_named(&self, app: &App, name: &str) -> Option<Arc<Provider>> {
        let offered = self
            .providers_of(app)
            .into_iter()
            .find(|provider| provider.listed_as().eq_ignore_ascii_case(name));
        offered.or_else(|| {
            self.cached_catalog()
                .providers
                .find(name)
                .filter(|provider| !provider.domains.is_empty())
        })
    }

    pub async fn provider(&self, id: &str) -> Result<Option<Arc<Provider>>, InternalError> {
        Ok(self.catalog().await?.providers.find(id))
    }

    /// Returns the providers that `app` lists, in its order.
    pub fn providers_of(&self, app: &App) -> Vec<Arc<Provider>> {
        let catalog = self.cached_catalog();
        app.providers.iter().filter_map(|id| catalog.providers.find(id)).collect()
    }

    /// Returns the provider through which this email address must sign in. The operator's providers
    /// take precedence.
    pub fn forced_provider(&self, email: &str) -> Option<Arc<Provider>> {
        let forces = |provider: &&Arc<Provider>| {
            provider.domains.iter().any(|domain| domain == domain_of(email))
                && self.is_authoritative(provider, email)
        };
        self.cached_catalog()
            .providers
            .all()
            .filter(forces)
            .min_by_key(|provider| {
                (ProviderOwner::belongs_to_organization(&provider.id), &provider.id)
            })
            .cloned()
    }

    pub fn forces_sso(&self) -> bool {
        self.cached_catalog().providers.all().any(|provider| !provider.domains.is_empty())
    }
}
