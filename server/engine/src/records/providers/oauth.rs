//! The settings of an OAuth 2.0 or OpenID Connect provider.

use postern_models::provider::ProviderKind;
use serde::{Deserialize, Serialize};

use super::apple::AppleKey;
use crate::base::secrets::Secret;

/// A provider's OAuth settings. Unset values come from its preset or from discovery.
#[derive(Clone, Serialize, Deserialize)]
pub struct OAuthClient {
    pub id: String,
    pub secret: ClientSecret,
    pub issuer: Option<String>,
    pub urls: Urls,
    pub scopes: Option<Vec<String>>,
    pub uses_basic: Option<bool>,
    pub uses_pkce: Option<bool>,
    pub claims: ClaimNames,
    /// Microsoft's tenant, Google's Workspace domain, or the version of Facebook's API.
    pub variant: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum ClientSecret {
    Plain(Secret),
    Apple(AppleKey),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Urls {
    pub authorization: Option<String>,
    pub token: Option<String>,
    pub userinfo: Option<String>,
    pub jwks: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ClaimNames {
    pub subject: Option<String>,
    pub email: Option<String>,
    pub email_verified: Option<String>,
    pub name: Option<String>,
}

/// The tenant of all personal Microsoft accounts.
pub(crate) const MICROSOFT_CONSUMERS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";

impl OAuthClient {
    pub(super) fn names_a_server(&self) -> bool {
        let Urls { authorization, token, userinfo, jwks } = &self.urls;
        [&self.issuer, authorization, token, userinfo, jwks].into_iter().any(Option::is_some)
    }

    pub(super) fn has_one_directory(&self, kind: ProviderKind) -> bool {
        let is_shared = |tenant: &str| {
            ["common", "organizations", "consumers", MICROSOFT_CONSUMERS].contains(&tenant)
        };
        kind == ProviderKind::Microsoft
            && self.variant.as_deref().is_some_and(|tenant| !is_shared(tenant))
    }
}
