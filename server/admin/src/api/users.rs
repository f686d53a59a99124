//! Endpoints for a directory's accounts and signing keys.

use axum::{Json, response::NoContent};
use postern_engine::{admin::AdminError, keys::Urgency};
use postern_models::admin::{
    DirectoryQuery, KeyRotation, Listing, PageQuery, Search, SigningKey, User, UserChange,
    UserDetail,
};
use postern_web::api::endpoint::{Endpoint, delete, get, patch, post};

use super::{Call, Error};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let endpoints = [
        get("/users", "List or search the users", list).query::<Search>().query::<PageQuery>(),
        get("/users/{user}", "One user", show),
        patch("/users/{user}", "Rename or suspend a user", change).body::<UserChange>(),
        delete("/users/{user}", "Delete a user", remove),
        delete("/users/{user}/factors", "Remove a user's factors and passkeys", reset_factors),
        delete("/users/{user}/sessions", "Sign a user out everywhere", end_sessions),
        get("/keys", "The signing keys", keys),
        post("/keys/rotate", "Replace the signing keys", rotate_keys).body::<KeyRotation>(),
    ];
    endpoints.map(Endpoint::query::<DirectoryQuery>).into()
}

async fn list(call: Call) -> Result<Json<Listing<User>>, Error> {
    let (directory, Search { q }) = (call.directory().await?, call.query()?);
    Ok(Json(directory.users(q.as_deref(), &call.page()?).await?))
}

async fn show(call: Call) -> Result<Json<UserDetail>, Error> {
    Ok(Json(call.directory().await?.user(call.segment("user")).await?))
}

async fn change(call: Call) -> Result<Json<UserDetail>, Error> {
    call.directory().await?.change_user(call.segment("user"), call.body()?).await?;
    show(call).await
}

async fn remove(call: Call) -> Result<NoContent, Error> {
    call.directory().await?.delete_user(call.segment("user")).await?;
    Ok(NoContent)
}

async fn reset_factors(call: Call) -> Result<NoContent, Error> {
    call.directory().await?.reset_factors(call.segment("user")).await?;
    Ok(NoContent)
}

async fn end_sessions(call: Call) -> Result<NoContent, Error> {
    call.directory().await?.end_sessions(call.segment("user")).await?;
    Ok(NoContent)
}

async fn keys(call: Call) -> Result<Json<Listing<SigningKey>>, Error> {
    Ok(Json(Listing { items: call.directory().await?.signing_keys().await?, next: None }))
}

async fn rotate_keys(call: Call) -> Result<Json<Listing<SigningKey>>, Error> {
    let (directory, KeyRotation { now }) = (call.directory().await?, call.body()?);
    if !directory
        .rotate_keys(if now == Some(true) { Urgency::Leaked } else { Urgency::Routine })
        .await?
    {
        return Err(AdminError::Conflict("A rotation is already under way.".into()).into());
    }
    keys(call).await
}
