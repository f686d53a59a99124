//! Upstream identity providers, as pages and APIs see them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ProviderKind {
    Google,
    Github,
    Discord,
    Facebook,
    Linkedin,
    Microsoft,
    Apple,
    X,
    Oidc,
    Oauth2,
    Saml,
}

impl ProviderKind {
    /// Every kind, with its name in the settings.
    pub const ALL: [(&str, Self); 11] = [
        ("google", Self::Google),
        ("github", Self::Github),
        ("discord", Self::Discord),
        ("facebook", Self::Facebook),
        ("linkedin", Self::Linkedin),
        ("microsoft", Self::Microsoft),
        ("apple", Self::Apple),
        ("x", Self::X),
        ("oidc", Self::Oidc),
        ("oauth2", Self::Oauth2),
        ("saml", Self::Saml),
    ];

    pub fn built_in(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|(own, kind)| *own == name && kind.brand().is_some())
            .map(|(_, kind)| kind)
    }

    /// Returns the brand name of a built-in provider.
    pub fn brand(self) -> Option<&'static str> {
        Some(match self {
            Self::Google => "Google",
            Self::Github => "GitHub",
            Self::Discord => "Discord",
            Self::Facebook => "Facebook",
            Self::Linkedin => "LinkedIn",
            Self::Microsoft => "Microsoft",
            Self::Apple => "Apple",
            Self::X => "X",
            Self::Oidc | Self::Oauth2 | Self::Saml => return None,
        })
    }

    /// Returns `saml` or `oidc`, the first segment of the provider's paths on this server.
    pub fn protocol(self) -> &'static str {
        if self == Self::Saml { "saml" } else { "oidc" }
    }
}

/// A provider on the account page.
pub struct Connection {
    pub provider_id: String,
    pub name: String,
    pub kind: ProviderKind,
    /// `None` if the user has not linked this provider.
    pub identity: Option<LinkedIdentity>,
}

pub struct LinkedIdentity {
    pub id: String,
    /// The email address or name that the provider gave.
    pub label: String,
}

#[derive(Deserialize)]
pub struct ProviderLoginQuery {
    #[serde(rename = "loginHint", alias = "login_hint")]
    pub login_hint: Option<String>,
}
