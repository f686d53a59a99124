//! Endpoints for an app's enrollments and invites.

use axum::{Json, response::NoContent};
use postern_models::admin::{
    Enrollment, EnrollmentChange, EnrollmentFilter, Invite, Listing, NewInvite, PageQuery, Search,
};
use postern_web::api::endpoint::{Created, Endpoint, delete, get, patch, post};

use super::{Call, Error};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let one = "/apps/{app}/enrollments/{user}";
    vec![
        get("/apps/{app}/enrollments", "An app's users", list)
            .query::<EnrollmentFilter>()
            .query::<Search>()
            .query::<PageQuery>(),
        get(one, "A user's place in an app", show),
        patch(one, "Approve or suspend a user, or set their roles or plan", change)
            .body::<EnrollmentChange>(),
        delete(one, "Remove a user from an app", unenroll),
        delete(
            "/apps/{app}/enrollments/{user}/grants",
            "End the tokens that an app holds for a user",
            end_grants,
        ),
        get("/apps/{app}/invites", "The invites that can still be used", invites)
            .query::<PageQuery>(),
        post("/apps/{app}/invites", "Make an invite", invite).body::<NewInvite>(),
        delete("/apps/{app}/invites/{id}", "Revoke an invite", revoke_invite),
    ]
}

async fn list(call: Call) -> Result<Json<Listing<Enrollment>>, Error> {
    let (app, EnrollmentFilter { status }, Search { q }) =
        (call.app().await?, call.query()?, call.query()?);
    Ok(Json(call.engine().enrollments(&app, status, q.as_deref(), &call.page()?).await?))
}

async fn show(call: Call) -> Result<Json<Enrollment>, Error> {
    Ok(Json(call.engine().enrollment(&call.app().await?, call.segment("user")).await?))
}

async fn change(call: Call) -> Result<Json<Enrollment>, Error> {
    Ok(Json(
        call.engine()
            .change_enrollment(&call.app().await?, call.segment("user"), call.body()?)
            .await?,
    ))
}

async fn unenroll(call: Call) -> Result<NoContent, Error> {
    call.engine().end_access(&call.app().await?, call.segment("user"), true).await?;
    Ok(NoContent)
}

async fn end_grants(call: Call) -> Result<NoContent, Error> {
    call.engine().end_access(&call.app().await?, call.segment("user"), false).await?;
    Ok(NoContent)
}

async fn invites(call: Call) -> Result<Json<Listing<Invite>>, Error> {
    Ok(Json(call.engine().invites(&call.app().await?, &call.page()?).await?))
}

async fn invite(call: Call) -> Result<Created<Invite>, Error> {
    Ok(Created(call.engine().create_invite(&call.app().await?, call.body()?).await?))
}

async fn revoke_invite(call: Call) -> Result<NoContent, Error> {
    call.engine().revoke_invite(&call.app().await?, call.segment("id")).await?;
    Ok(NoContent)
}
