use std::collections::HashSet;

use postern_engine::{
    base::email::Email,
    records::providers::{
        AppleKey, ClaimNames, ClientSecret, MetadataSource, OAuthClient, Protocol, Provider,
        SamlSettings, Urls, parse_provider_id,
    },
};
use postern_models::{Invalid, provider::ProviderKind};

use super::{
    parse_scope, parse_url,
    section::{Section, one_of},
};

/// Reads all providers. Also returns every id, including those of invalid entries, so that an app
/// which lists one gets no second error.
pub(super) fn read_all(root: &mut Section) -> (Vec<Provider>, Vec<String>) {
    let (mut ids, mut domains) = (Vec::new(), HashSet::new());
    let providers = root.sections("providers", |section| {
        let id = section.required("id").text(parse_provider_id);
        if id.as_ref().is_some_and(|id| ids.contains(id)) {
            section.refuse("id", "is also the id of an earlier provider");
        }
        ids.extend(id.clone());
        let provider = read(section, id)?;
        if !provider.domains.iter().all(|domain| domains.insert(domain.clone())) {
            section.refuse("domains", "lists a domain twice, or one of an earlier provider");
        }
        Some(provider)
    });
    (providers.into_iter().flatten().collect(), ids)
}

fn read(section: &mut Section, id: Option<String>) -> Option<Provider> {
    let kind = section.required("kind").text(one_of(&ProviderKind::ALL));
    let name = section.key("name").line();
    let domains = section.key("domains").list(Email::parse_domain).unwrap_or_default();
    let is_tenants = section.key("tenant_supplied").flag().unwrap_or(false);
    let claims = section.section("claims", |claims| ClaimNames {
        subject: claims.key("id").line(),
        email: claims.key("email").line(),
        email_verified: (kind != Some(ProviderKind::Saml))
            .then(|| claims.key("email_verified").line())
            .flatten(),
        name: claims.key("name").line(),
    });
    let protocol = match kind {
        Some(ProviderKind::Saml) => {
            Protocol::Saml(SamlSettings { metadata: read_metadata(section, is_tenants)?, claims })
        }
        _ => Protocol::OAuth(read_client(section, kind, claims)?.into()),
    };
    let mut provider = Provider::new(id?, name, kind?, protocol).supplied_by_tenant(is_tenants);
    provider.domains = domains;
    Some(provider)
}

fn read_metadata(section: &mut Section, is_tenants: bool) -> Option<MetadataSource> {
    section.required("metadata").text(|text| match text.contains("://") || is_tenants {
        true => parse_url(text).map(MetadataSource::url).map_err(|invalid| invalid.to_string()),
        false => {
            let path = section.resolve(text);
            MetadataSource::file(&path)
                .map_err(|problem| format!("names {}: {problem}", path.display()))
        }
    })
}

fn read_client(
    section: &mut Section,
    kind: Option<ProviderKind>,
    claims: ClaimNames,
) -> Option<OAuthClient> {
    let is = |wanted| kind == Some(wanted);
    let (id, secret) =
        (section.required("client_id").line(), read_secret(section, is(ProviderKind::Apple)));
    let issuer = section
        .key("issuer")
        .required_if(is(ProviderKind::Oidc), "for the kind oidc")
        .text(|text| parse_issuer(text, is(ProviderKind::Oidc)));
    let mut url = |key| {
        section
            .key(key)
            .required_if(is(ProviderKind::Oauth2), "for the kind oauth2")
            .text(parse_url)
    };
    let urls = Urls {
        authorization: url("authorization_url"),
        token: url("token_url"),
        userinfo: url("userinfo_url"),
        jwks: section.key("jwks_url").text(parse_url),
    };
    let variant = match kind {
        Some(ProviderKind::Microsoft) => section.key("tenant").text(parse_tenant),
        Some(ProviderKind::Google) => section.key("hosted_domain").text(Email::parse_domain),
        Some(ProviderKind::Facebook) => section.key("api_version").text(parse_version),
        _ => None,
    };
    let scopes = section.key("scopes").list(parse_scope);
    let uses_basic = section.key("token_auth").text(one_of(&[("basic", true), ("post", false)]));
    let uses_pkce = section.key("pkce").flag();
    Some(OAuthClient {
        id: id?,
        secret: secret?,
        issuer,
        urls,
        scopes,
        uses_basic,
        uses_pkce,
        claims,
        variant,
    })
}

fn read_secret(section: &mut Section, is_apple: bool) -> Option<ClientSecret> {
    let signer = is_apple.then(|| (section.key("team_id").line(), section.key("key_id").line()));
    let Some((team_id, key_id)) = signer.filter(|signer| *signer != (None, None)) else {
        let why = if is_apple { "unless team_id, key_id and private_key are set" } else { "" };
        let not_empty = |text: &str| {
            (!text.is_empty())
                .then(|| ClientSecret::Plain(text.into()))
                .ok_or(Invalid("must not be empty"))
        };
        return section.secret("client_secret").required_if(true, why).text(not_empty);
    };
    let key = section.secret("private_key").required_if(true, "with team_id and key_id");
    let Some((team_id, key_id)) = team_id.zip(key_id) else {
        section.refuse("team_id", "and `key_id` must be set together");
        return None;
    };
    key.text(|pem| AppleKey::new(team_id, key_id, pem).map(ClientSecret::Apple))
}

fn parse_issuer(text: &str, is_discovered: bool) -> Result<String, Invalid> {
    let is_shared = ["common", "organizations", "consumers"]
        .iter()
        .any(|tenant| text.starts_with(&format!("https://login.microsoftonline.com/{tenant}")));
    if is_shared && is_discovered {
        return Err(Invalid("stands for many Microsoft tenants; use the kind microsoft"));
    }
    parse_url(text.trim_end_matches("/.well-known/openid-configuration"))
}

fn parse_tenant(text: &str) -> Result<String, Invalid> {
    let tenant = text.to_ascii_lowercase();
    let is_id =
        tenant.len() == 36 && tenant.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    (is_id || matches!(tenant.as_str(), "common" | "organizations" | "consumers"))
        .then_some(tenant)
        .ok_or(Invalid("must be common, organizations, consumers, or the id of one tenant"))
}

fn parse_version(text: &str) -> Result<String, Invalid> {
    let number = text.trim_start_matches('v');
    let fits =
        !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    fits.then(|| format!("v{number}")).ok_or(Invalid("must look like v25.0"))
}
