use axum::{Json, response::NoContent};
use postern_engine::apps::SettingValues;
use postern_models::admin::{
    ApiKey, AppEntry, AppSecret, AppSettings, Listing, NewApiKey, NewApp, PageQuery, Pausing,
};
use postern_web::{
    api::endpoint::{Created, Endpoint, delete, get, patch, post, put},
    http::fields::Fields,
};

use super::{Call, Error};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        get("/apps", "The apps", list).query::<PageQuery>(),
        post("/apps", "Make an app", create).body::<NewApp>().body::<AppSettings>(),
        get("/apps/{app}", "One app", show),
        patch("/apps/{app}", "Change an app's settings", edit).body::<AppSettings>(),
        delete("/apps/{app}", "Disable an app; it keeps its data", remove),
        post("/apps/{app}/secret", "Give an app a new secret", rotate_secret),
        delete("/apps/{app}/secret", "Take an app's secret away", remove_secret),
        put("/apps/{app}/pause", "Pause or resume an app", pause).body::<Pausing>(),
        get("/apps/{app}/keys", "An app's API keys", keys).query::<PageQuery>(),
        post("/apps/{app}/keys", "Make an API key", create_key).body::<NewApiKey>(),
        delete("/apps/{app}/keys/{id}", "Revoke an API key", revoke_key),
    ]
}

async fn list(call: Call) -> Result<Json<Listing<AppEntry>>, Error> {
    Ok(Json(call.engine().apps(&call.manager, &call.page()?).await?))
}

async fn create(call: Call) -> Result<Created<AppEntry>, Error> {
    let (operator, new, mut keys): (_, NewApp, SettingValues) =
        (call.manager.as_operator()?, call.body()?, call.body()?);
    keys.retain(|key, _| !matches!(key.as_str(), "id" | "confidential"));
    Ok(Created(call.engine().create_app(operator, new, checked(keys)?).await?))
}

async fn show(call: Call) -> Result<Json<AppEntry>, Error> {
    Ok(Json(call.engine().app_entry(&call.app().await?).await?))
}

async fn edit(call: Call) -> Result<Json<AppEntry>, Error> {
    call.engine().edit_app(&call.app().await?, checked(call.body()?)?).await?;
    show(call).await
}

/// Validates the settings and returns them unchanged, because a null and a missing key mean
/// different things.
fn checked(keys: SettingValues) -> Result<SettingValues, Error> {
    Fields::from(keys.clone()).read::<AppSettings>()?;
    Ok(keys)
}

async fn remove(call: Call) -> Result<NoContent, Error> {
    call.engine().remove_app(&call.app().await?).await?;
    Ok(NoContent)
}

async fn rotate_secret(call: Call) -> Result<Json<AppSecret>, Error> {
    let secret = call.engine().rotate_app_secret(&call.app().await?).await?;
    Ok(Json(AppSecret { secret: secret.expose().to_owned() }))
}

async fn remove_secret(call: Call) -> Result<NoContent, Error> {
    call.engine().remove_app_secret(&call.app().await?).await?;
    Ok(NoContent)
}

async fn pause(call: Call) -> Result<Json<AppEntry>, Error> {
    call.engine().pause_app(&call.app().await?, call.body()?).await?;
    show(call).await
}

async fn keys(call: Call) -> Result<Json<Listing<ApiKey>>, Error> {
    Ok(Json(call.engine().api_keys(&call.app().await?, &call.page()?).await?))
}

async fn create_key(call: Call) -> Result<Created<ApiKey>, Error> {
    Ok(Created(call.engine().create_api_key(&call.app().await?, call.body()?).await?))
}

async fn revoke_key(call: Call) -> Result<NoContent, Error> {
    call.engine().revoke_api_key(&call.app().await?, call.segment("id")).await?;
    Ok(NoContent)
}
