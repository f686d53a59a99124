//! Endpoints for managing an app's own identity providers.

use axum::Json;
use postern_engine::{admin::types::ProviderEntry, records::providers::ProviderSettings};
use postern_models::provider::ProviderKind;
use postern_web::{api::input::JsonBody, http::fields::BadField, time::rfc3339};

use super::{
    control::{managed, manager},
    replies::{AppleSigner, OauthChanged, OauthConfig, OauthConfigs, OauthDeleted},
    requests::{AppleMetadata, ProviderConfig, ProviderName},
};
use crate::direct::{Call, Error};

pub(super) async fn list(call: Call) -> Result<Json<OauthConfigs>, Error> {
    let manager = manager(&call).await?;
    let entries = call
        .engine()
        .provider_admin
        .list_providers(&managed(&call, &manager).await?.providers()?)
        .await?;
    Ok(Json(OauthConfigs {
        configs: entries.into_iter().map(|entry| describe(&call, entry)).collect(),
    }))
}

pub(super) async fn show(call: Call) -> Result<Json<OauthConfig>, Error> {
    let manager = manager(&call).await?;
    let entry = call
        .engine()
        .provider_admin
        .provider_entry(&managed(&call, &manager).await?.providers()?, call.segment("provider"))
        .await?;
    Ok(Json(describe(&call, entry)))
}

pub(super) async fn create(
    call: Call,
    name: JsonBody<ProviderName>,
    body: JsonBody<ProviderConfig>,
) -> Result<Json<OauthChanged>, Error> {
    let manager = manager(&call).await?;
    let providers = managed(&call, &manager).await?.providers()?;
    let ProviderName { provider } = name.read()?;
    let kind = ProviderKind::built_in(&provider.trim().to_ascii_lowercase())
        .unwrap_or(ProviderKind::Oauth2);
    let settings =
        merge(body.read()?, ProviderSettings { kind: Some(kind), ..ProviderSettings::default() });
    if kind == ProviderKind::Apple && settings.private_key.is_none() {
        return Err(BadField::new(
            "provider_metadata",
            "with teamId, keyId and privateKey is required for apple",
        )
        .into());
    }
    let entry = call.engine().provider_admin.set_provider(&providers, &provider, settings).await?;
    Ok(Json(OauthChanged { message: "OAuth provider configured", config: describe(&call, entry) }))
}

pub(super) async fn change(
    call: Call,
    body: JsonBody<ProviderConfig>,
) -> Result<Json<OauthChanged>, Error> {
    let manager = manager(&call).await?;
    let providers = managed(&call, &manager).await?.providers()?;
    let changes = body.read()?;
    let entry = call
        .engine()
        .provider_admin
        .change_provider(&providers, call.segment("provider"), |present| merge(changes, present))
        .await?;
    Ok(Json(OauthChanged { message: "OAuth provider updated", config: describe(&call, entry) }))
}

pub(super) async fn remove(call: Call) -> Result<Json<OauthDeleted>, Error> {
    let manager = manager(&call).await?;
    let name = call.segment("provider");
    call.engine()
        .provider_admin
        .remove_provider(&managed(&call, &manager).await?.providers()?, name)
        .await?;
    Ok(Json(OauthDeleted { message: "OAuth provider deleted", provider: name.to_owned() }))
}

fn merge(new: ProviderConfig, present: ProviderSettings) -> ProviderSettings {
    let AppleMetadata { team_id, key_id, private_key } = new.provider_metadata.unwrap_or_default();
    ProviderSettings {
        client_id: new.client_id.or(present.client_id),
        client_secret: new.client_secret.or(present.client_secret),
        redirect_uris: new.redirect_uris.unwrap_or(present.redirect_uris),
        scopes: new.scopes.or(present.scopes),
        authorization_url: new.authorization_url.or(present.authorization_url),
        token_url: new.token_url.or(present.token_url),
        userinfo_url: new.userinfo_url.or(present.userinfo_url),
        enabled: new.enabled.or(present.enabled),
        team_id: team_id.or(present.team_id),
        key_id: key_id.or(present.key_id),
        private_key: private_key.or(present.private_key),
        ..present
    }
}

fn describe(
    call: &Call,
    ProviderEntry { id, provider, created_at, settings, .. }: ProviderEntry,
) -> OauthConfig {
    OauthConfig {
        id,
        app_id: call.segment("app").to_owned(),
        provider,
        client_id: settings.client_id,
        redirect_uris: settings.redirect_uris,
        scopes: settings.scopes.unwrap_or_default(),
        authorization_url: settings.authorization_url,
        token_url: settings.token_url,
        userinfo_url: settings.userinfo_url,
        enabled: settings.enabled,
        provider_metadata: settings
            .team_id
            .map(|team_id| AppleSigner { team_id, key_id: settings.key_id }),
        created_at: rfc3339(created_at),
    }
}
