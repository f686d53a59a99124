//! Providers that are set through an API: for all apps, for an organization or for an app's own users.

use postern_models::{account::DisplayName, provider::ProviderKind};
use serde::{Deserialize, Serialize};

use super::{
    Protocol, Provider, ProviderSettings,
    apple::AppleKey,
    oauth::{ClaimNames, ClientSecret, OAuthClient, Urls},
    saml::{MetadataSource, SamlSettings},
};
use crate::{
    base::{ids::AppId, redirect},
    records::apps::is_scope,
};

const LONGEST_LINE: usize = 2000;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ProviderOwner {
    Platform,
    Organization(String),
    App(AppId),
}

impl ProviderOwner {
    pub(crate) fn key(&self) -> String {
        match self {
            Self::Platform => "platform".to_owned(),
            Self::Organization(slug) => format!("org:{slug}"),
            Self::App(id) => format!("app:{id}"),
        }
    }

    /// Returns the id of this owner's provider called `name`. The operator's ids cannot contain a
    /// colon, so they never collide with a tenant's.
    pub(crate) fn id_of(&self, name: &str) -> String {
        match self {
            Self::Platform => name.to_owned(),
            _ => format!("{}:{name}", self.key()),
        }
    }

    pub(crate) fn belongs_to_organization(id: &str) -> bool {
        id.starts_with(&Self::Organization(String::new()).key())
    }

    pub(crate) fn name_in(id: &str) -> &str {
        id.rsplit(':').next().unwrap_or(id)
    }

    /// Builds a provider from its settings. The error names the field that is wrong.
    pub(crate) fn provider(
        &self,
        name: &str,
        settings: ProviderSettings,
        is_guarded: bool,
    ) -> Result<Provider, String> {
        let kind = settings
            .kind
            .or(ProviderKind::built_in(name))
            .ok_or("kind is required, unless the provider is a built-in one")?;
        let protocol = match kind {
            ProviderKind::Saml => Protocol::Saml(SamlSettings {
                metadata: MetadataSource::url(
                    url("metadata", &settings.metadata, true)?.unwrap_or_default(),
                ),
                claims: ClaimNames::default(),
            }),
            _ => Protocol::OAuth(client(kind, &settings)?.into()),
        };
        for uri in &settings.redirect_uris {
            redirect::parse_secure_or_native(uri)
                .map_err(|invalid| format!("each of redirect_uris {invalid}"))?;
        }
        let shown_name = settings.name.clone().and_then(DisplayName::filled);
        Ok(Provider {
            domains: settings.domains.clone(),
            // In an app's own directory, every account is that tenant's anyway.
            is_tenants: matches!(self, Self::Organization(_)),
            is_guarded,
            kept: Some((self.clone(), settings)),
            ..Provider::new(self.id_of(name), shown_name, kind, protocol)
        })
    }
}

fn client(kind: ProviderKind, settings: &ProviderSettings) -> Result<OAuthClient, String> {
    if !settings.scopes.iter().flatten().all(|scope| is_scope(scope)) {
        return Err("scopes must list one scope per item".into());
    }
    let secret = match &settings.private_key {
        Some(pem) if kind == ProviderKind::Apple => {
            let key = AppleKey::new(
                line("team_id", &settings.team_id)?,
                line("key_id", &settings.key_id)?,
                pem,
            );
            ClientSecret::Apple(key.map_err(|invalid| format!("private_key {invalid}"))?)
        }
        _ => ClientSecret::Plain(line("client_secret", &settings.client_secret)?.into()),
    };
    let is_custom = kind == ProviderKind::Oauth2;
    Ok(OAuthClient {
        id: line("client_id", &settings.client_id)?,
        secret,
        issuer: url("issuer", &settings.issuer, kind == ProviderKind::Oidc)?,
        urls: Urls {
            authorization: url("authorization_url", &settings.authorization_url, is_custom)?,
            token: url("token_url", &settings.token_url, is_custom)?,
            userinfo: url("userinfo_url", &settings.userinfo_url, is_custom)?,
            jwks: url("jwks_url", &settings.jwks_url, false)?,
        },
        scopes: settings.scopes.clone().filter(|scopes| !scopes.is_empty()),
        uses_basic: None,
        uses_pkce: None,
        claims: ClaimNames::default(),
        variant: None,
    })
}

fn line(field: &str, value: &Option<String>) -> Result<String, String> {
    let text = value.as_deref().map(str::trim).filter(|text| {
        (1..=LONGEST_LINE).contains(&text.len()) && !text.contains(char::is_control)
    });
    text.map(str::to_owned).ok_or_else(|| {
        format!("{field} is required, as one line of at most {LONGEST_LINE} characters")
    })
}

fn url(field: &str, value: &Option<String>, is_required: bool) -> Result<Option<String>, String> {
    match value.as_deref().map(str::trim).filter(|text| !text.is_empty()) {
        None if is_required => Err(format!("{field} is required for this provider")),
        None => Ok(None),
        Some(text) => redirect::parse_secure(text)
            .map(|_| Some(text.to_owned()))
            .map_err(|invalid| format!("{field} {invalid}")),
    }
}
