//! Endpoints for an app's enrollments and invites.

use axum::{Json, response::NoContent};
use postern_engine::admin::types::{
    Enrollment, EnrollmentChange, EnrollmentFilter, Invite, Listing, NewInvite, PageQuery, Search,
};
use postern_web::api::{
    endpoint::{Endpoint, delete, get, patch, post},
    input::{JsonBody, Query},
    output::Created,
};

use super::{Call, Error, call::read_page};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let one = "/apps/{app}/enrollments/{user}";
    vec![
        get("/apps/{app}/enrollments", "An app's users", list),
        get(one, "A user's place in an app", show),
        patch(one, "Approve or suspend a user, or set their roles or plan", change),
        delete(one, "Remove a user from an app", unenroll),
        delete(
            "/apps/{app}/enrollments/{user}/grants",
            "End the tokens that an app holds for a user",
            end_grants,
        ),
        get("/apps/{app}/invites", "The invites that can still be used", invites),
        post("/apps/{app}/invites", "Make an invite", invite),
        delete("/apps/{app}/invites/{id}", "Revoke an invite", revoke_invite),
    ]
}

async fn list(
    call: Call,
    filter: Query<EnrollmentFilter>,
    search: Query<Search>,
    page: Query<PageQuery>,
) -> Result<Json<Listing<Enrollment>>, Error> {
    let app = call.app().await?;
    let EnrollmentFilter { status } = filter.read()?;
    let Search { q } = search.read()?;
    Ok(Json(
        call.engine().enrollment_admin.list(&app, status, q.as_deref(), &read_page(&page)?).await?,
    ))
}

async fn show(call: Call) -> Result<Json<Enrollment>, Error> {
    Ok(Json(call.engine().enrollment_admin.find(&call.app().await?, &call.user_id()).await?))
}

async fn change(call: Call, body: JsonBody<EnrollmentChange>) -> Result<Json<Enrollment>, Error> {
    Ok(Json(
        call.engine()
            .enrollment_admin
            .change_enrollment(&call.app().await?, &call.user_id(), body.read()?)
            .await?,
    ))
}

async fn unenroll(call: Call) -> Result<NoContent, Error> {
    call.engine().enrollment_admin.end_access(&call.app().await?, &call.user_id(), true).await?;
    Ok(NoContent)
}

async fn end_grants(call: Call) -> Result<NoContent, Error> {
    call.engine().enrollment_admin.end_access(&call.app().await?, &call.user_id(), false).await?;
    Ok(NoContent)
}

async fn invites(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<Invite>>, Error> {
    Ok(Json(call.engine().enrollment_admin.invites(&call.app().await?, &read_page(&page)?).await?))
}

async fn invite(call: Call, body: JsonBody<NewInvite>) -> Result<Created<Invite>, Error> {
    Ok(Created(
        call.engine().enrollment_admin.create_invite(&call.app().await?, body.read()?).await?,
    ))
}

async fn revoke_invite(call: Call) -> Result<NoContent, Error> {
    call.engine().enrollment_admin.revoke_invite(&call.app().await?, call.segment("id")).await?;
    Ok(NoContent)
}
