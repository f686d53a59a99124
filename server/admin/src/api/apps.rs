use axum::{Json, response::NoContent};
use postern_engine::{
    admin::types::{ApiKey, AppEntry, AppSecret, Listing, NewApiKey, NewApp, PageQuery, Pausing},
    records::apps::{AppSettings, SettingValues},
};
use postern_web::{
    api::{
        endpoint::{Endpoint, delete, get, patch, post, put},
        input::{JsonBody, Query},
        output::Created,
    },
    http::fields::Fields,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Call, Error, call::read_page};

/// An app's settings as they were sent, for [`checked`] to validate.
#[derive(Deserialize, JsonSchema)]
struct Settings(#[schemars(with = "AppSettings")] SettingValues);

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        get("/apps", "The apps", list),
        post("/apps", "Make an app", create),
        get("/apps/{app}", "One app", show),
        patch("/apps/{app}", "Change an app's settings", edit),
        delete("/apps/{app}", "Disable an app; it keeps its data", remove),
        post("/apps/{app}/secret", "Give an app a new secret", rotate_secret),
        delete("/apps/{app}/secret", "Take an app's secret away", remove_secret),
        put("/apps/{app}/pause", "Pause or resume an app", pause),
        get("/apps/{app}/keys", "An app's API keys", keys),
        post("/apps/{app}/keys", "Make an API key", create_key),
        delete("/apps/{app}/keys/{id}", "Revoke an API key", revoke_key),
    ]
}

async fn list(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<AppEntry>>, Error> {
    Ok(Json(call.engine().app_admin.list(&call.manager, &read_page(&page)?).await?))
}

async fn create(
    call: Call,
    new: JsonBody<NewApp>,
    settings: JsonBody<Settings>,
) -> Result<Created<AppEntry>, Error> {
    let operator = call.manager.as_operator()?;
    let new = new.read()?;
    let Settings(mut keys) = settings.read()?;
    keys.retain(|key, _| !matches!(key.as_str(), "id" | "confidential"));
    Ok(Created(call.engine().app_admin.create_app(operator, new, checked(keys)?).await?))
}

async fn show(call: Call) -> Result<Json<AppEntry>, Error> {
    Ok(Json(call.engine().app_admin.app_entry(&call.app().await?).await?))
}

async fn edit(call: Call, settings: JsonBody<Settings>) -> Result<Json<AppEntry>, Error> {
    call.engine().app_admin.edit_app(&call.app().await?, checked(settings.read()?.0)?).await?;
    show(call).await
}

/// Validates the settings and returns them unchanged, because a null and a missing key mean
/// different things.
fn checked(keys: SettingValues) -> Result<SettingValues, Error> {
    Fields::from(keys.clone()).read::<AppSettings>()?;
    Ok(keys)
}

async fn remove(call: Call) -> Result<NoContent, Error> {
    call.engine().app_admin.remove_app(&call.app().await?).await?;
    Ok(NoContent)
}

async fn rotate_secret(call: Call) -> Result<Json<AppSecret>, Error> {
    Ok(Json(call.engine().app_admin.rotate_app_secret(&call.app().await?).await?))
}

async fn remove_secret(call: Call) -> Result<NoContent, Error> {
    call.engine().app_admin.remove_app_secret(&call.app().await?).await?;
    Ok(NoContent)
}

async fn pause(call: Call, body: JsonBody<Pausing>) -> Result<Json<AppEntry>, Error> {
    call.engine().app_admin.pause_app(&call.app().await?, body.read()?).await?;
    show(call).await
}

async fn keys(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<ApiKey>>, Error> {
    Ok(Json(call.engine().app_admin.api_keys(&call.app().await?, &read_page(&page)?).await?))
}

async fn create_key(call: Call, body: JsonBody<NewApiKey>) -> Result<Created<ApiKey>, Error> {
    Ok(Created(call.engine().app_admin.create_api_key(&call.app().await?, body.read()?).await?))
}

async fn revoke_key(call: Call) -> Result<NoContent, Error> {
    call.engine().app_admin.revoke_api_key(&call.app().await?, call.segment("id")).await?;
    Ok(NoContent)
}
