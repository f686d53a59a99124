//! A provider's endpoints: from its settings, or else its preset or its discovery document.

use postern_models::provider::ProviderKind;
use serde::Deserialize;

use super::presets::{FACEBOOK_VERSION, Preset};
use crate::{
    base::{fetch::ProviderClient, redirect},
    records::providers::OAuthClient,
};

pub(super) struct Endpoints {
    pub(super) authorization: String,
    pub(super) token: String,
    pub(super) userinfo: Option<String>,
    pub(super) jwks: Option<String>,
    pub(super) issuers: Vec<String>,
    pub(super) uses_basic: bool,
    names_itself: bool,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    userinfo_endpoint: Option<String>,
    jwks_uri: String,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
    authorization_response_iss_parameter_supported: Option<bool>,
}

impl Endpoints {
    pub(super) async fn find(
        kind: ProviderKind,
        client: &OAuthClient,
        preset: &Preset,
        line: ProviderClient<'_>,
    ) -> Result<Self, String> {
        let default = match &client.issuer {
            Some(issuer) if kind == ProviderKind::Oidc => {
                let issuer = issuer.trim_end_matches('/');
                line.document(
                    &format!("{issuer}/.well-known/openid-configuration"),
                    false,
                    |body| Self::discover(issuer, body),
                )
                .await?
            }
            _ => Self::preset(kind, client, preset),
        };
        let own = client.urls.clone();
        Ok(Self {
            authorization: own.authorization.unwrap_or(default.authorization),
            token: own.token.unwrap_or(default.token),
            userinfo: own.userinfo.or(default.userinfo),
            jwks: own.jwks.or(default.jwks),
            ..default
        })
    }

    /// Checks the `iss` parameter (RFC 9207). Providers share a callback, so one must not pass off
    /// another's code as its own.
    pub(super) fn check_sender(&self, named: Option<&String>) -> Result<(), String> {
        let is_ours = |named: &String| {
            self.issuers.iter().any(|issuer| match issuer.split_once("{tenantid}") {
                Some((start, end)) => named.starts_with(start) && named.ends_with(end),
                None => issuer == named,
            })
        };
        match named {
            Some(named) if !self.issuers.is_empty() && !is_ours(named) => {
                Err(format!("the callback names another issuer, {named}"))
            }
            None if self.names_itself => {
                Err("the callback lacks the iss that discovery promises".into())
            }
            _ => Ok(()),
        }
    }

    fn preset(kind: ProviderKind, client: &OAuthClient, preset: &Preset) -> Self {
        let variant = client.variant.as_deref().unwrap_or(if kind == ProviderKind::Facebook {
            FACEBOOK_VERSION
        } else {
            "common"
        });
        let fill = |url: &str| url.replace("{variant}", variant);
        Self {
            authorization: fill(preset.authorization),
            token: fill(preset.token),
            userinfo: preset.userinfo.map(fill),
            jwks: preset.jwks.map(fill),
            issuers: client.issuer.clone().map_or_else(
                || preset.issuers.iter().map(ToString::to_string).collect(),
                |issuer| vec![issuer],
            ),
            uses_basic: preset.uses_basic,
            names_itself: false,
        }
    }

    fn discover(issuer: &str, body: &[u8]) -> Result<Self, String> {
        let found: Discovery = serde_json::from_slice(body)
            .map_err(|error| format!("it is no discovery document: {error}"))?;
        if found.issuer.trim_end_matches('/') != issuer {
            return Err(format!("it names another issuer, {}", found.issuer));
        }
        for url in [&found.authorization_endpoint, &found.token_endpoint, &found.jwks_uri]
            .into_iter()
            .chain(&found.userinfo_endpoint)
        {
            redirect::parse_secure(url)
                .map_err(|invalid| format!("its endpoint {url} {invalid}"))?;
        }
        Ok(Self {
            authorization: found.authorization_endpoint,
            token: found.token_endpoint,
            userinfo: found.userinfo_endpoint,
            jwks: Some(found.jwks_uri),
            issuers: vec![found.issuer],
            uses_basic: found
                .token_endpoint_auth_methods_supported
                .is_none_or(|methods| methods.iter().any(|method| method == "client_secret_basic")),
            names_itself: found.authorization_response_iss_parameter_supported == Some(true),
        })
    }
}
