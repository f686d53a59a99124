//! Endpoints for a directory's accounts and signing keys.

use axum::{Json, response::NoContent};
use postern_engine::{
    admin::types::{
        DirectoryQuery, KeyRotation, Listing, PageQuery, Search, SigningKey, User, UserChange,
        UserDetail,
    },
    records::catalog::Urgency,
};
use postern_web::api::{
    endpoint::{Endpoint, delete, get, patch, post},
    input::{JsonBody, Query},
};

use super::{Call, Error, call::read_page};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        get("/users", "List or search the users", list),
        get("/users/{user}", "One user", show),
        patch("/users/{user}", "Rename or suspend a user", change),
        delete("/users/{user}", "Delete a user", remove),
        delete("/users/{user}/factors", "Remove a user's factors and passkeys", reset_factors),
        delete("/users/{user}/sessions", "Sign a user out everywhere", end_sessions),
        get("/keys", "The signing keys", keys),
        post("/keys/rotate", "Replace the signing keys", rotate_keys),
    ]
}

async fn list(
    call: Call,
    query: Query<DirectoryQuery>,
    search: Query<Search>,
    page: Query<PageQuery>,
) -> Result<Json<Listing<User>>, Error> {
    let directory = call.directory(&query).await?;
    let Search { q } = search.read()?;
    Ok(Json(directory.users(q.as_deref(), &read_page(&page)?).await?))
}

async fn show(call: Call, query: Query<DirectoryQuery>) -> Result<Json<UserDetail>, Error> {
    Ok(Json(call.directory(&query).await?.user(&call.user_id()).await?))
}

async fn change(
    call: Call,
    query: Query<DirectoryQuery>,
    body: JsonBody<UserChange>,
) -> Result<Json<UserDetail>, Error> {
    call.directory(&query).await?.change_user(&call.user_id(), body.read()?).await?;
    show(call, query).await
}

async fn remove(call: Call, query: Query<DirectoryQuery>) -> Result<NoContent, Error> {
    call.directory(&query).await?.delete_user(&call.user_id()).await?;
    Ok(NoContent)
}

async fn reset_factors(call: Call, query: Query<DirectoryQuery>) -> Result<NoContent, Error> {
    call.directory(&query).await?.reset_factors(&call.user_id()).await?;
    Ok(NoContent)
}

async fn end_sessions(call: Call, query: Query<DirectoryQuery>) -> Result<NoContent, Error> {
    call.directory(&query).await?.end_sessions(&call.user_id()).await?;
    Ok(NoContent)
}

async fn keys(
    call: Call,
    query: Query<DirectoryQuery>,
) -> Result<Json<Listing<SigningKey>>, Error> {
    Ok(Json(Listing { items: call.directory(&query).await?.signing_keys().await?, next: None }))
}

async fn rotate_keys(
    call: Call,
    query: Query<DirectoryQuery>,
    body: JsonBody<KeyRotation>,
) -> Result<Json<Listing<SigningKey>>, Error> {
    let directory = call.directory(&query).await?;
    let KeyRotation { now } = body.read()?;
    let urgency = if now == Some(true) { Urgency::Leaked } else { Urgency::Routine };
    directory.rotate_keys(urgency).await?;
    keys(call, query).await
}
