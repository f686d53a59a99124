use axum::{Json, http::StatusCode};
use postern_models::admin::{ApiKey, Enrollment, EnrollmentFilter, Invite, Listing};

use super::{Call, Error};

pub(super) async fn enrollments(call: Call) -> Result<Json<Listing<Enrollment>>, Error> {
    let (app, EnrollmentFilter { status }) = (call.app().await?, call.query()?);
    Ok(Json(call.engine().enrollments(&app, status, &call.page()?).await?))
}

pub(super) async fn change_enrollment(call: Call) -> Result<Json<Enrollment>, Error> {
    Ok(Json(
        call.engine()
            .change_enrollment(&call.app().await?, call.segment("user"), call.body()?)
            .await?,
    ))
}

pub(super) async fn unenroll(call: Call) -> Result<StatusCode, Error> {
    call.engine().end_access(&call.app().await?, call.segment("user"), true).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn end_grants(call: Call) -> Result<StatusCode, Error> {
    call.engine().end_access(&call.app().await?, call.segment("user"), false).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn invites(call: Call) -> Result<Json<Listing<Invite>>, Error> {
    Ok(Json(call.engine().invites(&call.app().await?, &call.page()?).await?))
}

pub(super) async fn invite(call: Call) -> Result<(StatusCode, Json<Invite>), Error> {
    Ok((
        StatusCode::CREATED,
        Json(call.engine().create_invite(&call.app().await?, call.body()?).await?),
    ))
}

pub(super) async fn revoke_invite(call: Call) -> Result<StatusCode, Error> {
    call.engine().revoke_invite(&call.app().await?, call.segment("id")).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn keys(call: Call) -> Result<Json<Listing<ApiKey>>, Error> {
    Ok(Json(call.engine().api_keys(&call.app().await?, &call.page()?).await?))
}

pub(super) async fn create_key(call: Call) -> Result<(StatusCode, Json<ApiKey>), Error> {
    Ok((
        StatusCode::CREATED,
        Json(call.engine().create_api_key(&call.app().await?, call.body()?).await?),
    ))
}

pub(super) async fn revoke_key(call: Call) -> Result<StatusCode, Error> {
    call.engine().revoke_api_key(&call.app().await?, call.segment("id")).await?;
    Ok(StatusCode::NO_CONTENT)
}
