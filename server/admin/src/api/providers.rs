//! Endpoints for the identity providers of the operator, an organization, or an app with its own
//! users.

use axum::{Json, response::NoContent};
use postern_engine::{
    admin::{
        providers::ManagedProviders,
        types::{Listing, ProviderEntry},
    },
    records::{apps::SettingValues, providers::ProviderSettings},
};
use postern_web::api::{
    endpoint::{Endpoint, delete, get, patch, put},
    input::JsonBody,
};
use serde_json::json;

use super::{Call, Error};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let under = |owner| {
        let one = format!("{owner}/providers/{{name}}");
        [
            get(format!("{owner}/providers"), "The providers, without their secrets", list),
            get(&one, "One provider", show),
            put(&one, "Add or replace a provider", set),
            patch(&one, "Change some of a provider's settings", change),
            delete(&one, "Remove a provider, and its users' links to it", remove),
        ]
    };
    ["", "/organizations/{slug}", "/apps/{app}"].into_iter().flat_map(under).collect()
}

async fn providers(call: &Call) -> Result<ManagedProviders<'_>, Error> {
    Ok(match (call.segment("slug"), call.segment("app")) {
        ("", "") => call.manager.as_operator()?.providers(),
        (_, "") => call.organization().await?.providers(),
        _ => call.app().await?.providers()?,
    })
}

async fn list(call: Call) -> Result<Json<Listing<ProviderEntry>>, Error> {
    Ok(Json(Listing {
        items: call.engine().provider_admin.list_providers(&providers(&call).await?).await?,
        next: None,
    }))
}

async fn show(call: Call) -> Result<Json<ProviderEntry>, Error> {
    Ok(Json(
        call.engine()
            .provider_admin
            .provider_entry(&providers(&call).await?, call.segment("name"))
            .await?,
    ))
}

async fn set(call: Call, body: JsonBody<ProviderSettings>) -> Result<Json<ProviderEntry>, Error> {
    Ok(Json(
        call.engine()
            .provider_admin
            .set_provider(&providers(&call).await?, call.segment("name"), body.read()?)
            .await?,
    ))
}

async fn change(
    call: Call,
    body: JsonBody<ProviderSettings>,
    values: JsonBody<SettingValues>,
) -> Result<Json<ProviderEntry>, Error> {
    let providers = providers(&call).await?;
    let given = body.read()?;
    let changes = values.read()?;
    let merge = |present: ProviderSettings| {
        let mut fields = json!(present);
        changes.into_iter().for_each(|(key, value)| fields[key] = value);
        // The merged fields always deserialize: both inputs are valid, and no field's type depends
        // on another field.
        serde_json::from_value(fields).unwrap_or(given)
    };
    Ok(Json(
        call.engine()
            .provider_admin
            .change_provider(&providers, call.segment("name"), merge)
            .await?,
    ))
}

async fn remove(call: Call) -> Result<NoContent, Error> {
    call.engine()
        .provider_admin
        .remove_provider(&providers(&call).await?, call.segment("name"))
        .await?;
    Ok(NoContent)
}
