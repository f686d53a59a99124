//! Upstream identity providers and their settings.

mod apple;
mod oauth;
mod owner;
mod saml;
mod store;

pub use apple::AppleKey;
pub(crate) use oauth::MICROSOFT_CONSUMERS;
pub use oauth::{ClaimNames, ClientSecret, OAuthClient, Urls};
pub(crate) use owner::ProviderOwner;
use postern_models::{Invalid, Method, account::DisplayName, provider::ProviderKind};
pub(crate) use saml::OwnKey;
pub use saml::{MetadataSource, SamlSettings};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub(crate) use store::{ProviderSet, ProviderStore};

use super::apps::parse_id;
use crate::base::email::Email;

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ProviderSettings {
    /// Unset, it is the built-in one of the entry's name.
    pub kind: Option<ProviderKind>,
    pub name: Option<DisplayName>,
    pub enabled: Option<bool>,
    pub client_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_secret: Option<String>,
    pub issuer: Option<String>,
    pub authorization_url: Option<String>,
    pub token_url: Option<String>,
    pub userinfo_url: Option<String>,
    pub jwks_url: Option<String>,
    pub scopes: Option<Vec<String>>,
    /// The URL of a SAML provider's.
    pub metadata: Option<String>,
    pub team_id: Option<String>,
    pub key_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub private_key: Option<String>,
    #[serde(default)]
    pub domains: Vec<String>,
    /// What is registered at the provider. Only a note: the callback is always built from the issuer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub redirect_uris: Vec<String>,
}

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
    pub(crate) approved_domains: Vec<String>,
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

    pub(crate) fn covers(&self, address: &Email) -> bool {
        self.domains.iter().any(|domain| domain == address.domain())
    }

    pub(crate) fn is_a_directory(&self) -> bool {
        match &self.protocol {
            Protocol::OAuth(client) => {
                self.kind.brand().is_none() || client.has_one_directory(self.kind)
            }
            Protocol::Saml(_) => true,
        }
    }
}
