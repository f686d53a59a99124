use axum::{Json, http::StatusCode};
use postern_models::admin::{Listing, Member, Membership, Organization, Plan, PlanFeatures};

use super::{Call, Error};

pub(super) async fn list(call: Call) -> Result<Json<Listing<Organization>>, Error> {
    Ok(Json(call.engine().organizations(&call.manager, &call.page()?).await?))
}

pub(super) async fn create(call: Call) -> Result<(StatusCode, Json<Organization>), Error> {
    Ok((
        StatusCode::CREATED,
        Json(call.engine().create_organization(call.manager.as_operator()?, call.body()?).await?),
    ))
}

pub(super) async fn show(call: Call) -> Result<Json<Organization>, Error> {
    Ok(Json(call.engine().organization(call.organization().await?)))
}

pub(super) async fn change(call: Call) -> Result<Json<Organization>, Error> {
    Ok(Json(call.engine().change_organization(call.organization().await?, call.body()?).await?))
}

pub(super) async fn members(call: Call) -> Result<Json<Listing<Member>>, Error> {
    Ok(Json(call.engine().members(&call.organization().await?, &call.page()?).await?))
}

pub(super) async fn set_member(call: Call) -> Result<Json<Member>, Error> {
    let (organization, Membership { role }) = (call.organization().await?, call.body()?);
    Ok(Json(call.engine().set_member(&organization, &call.parsed("email")?, role).await?))
}

pub(super) async fn remove_member(call: Call) -> Result<StatusCode, Error> {
    call.engine().remove_member(&call.organization().await?, &call.parsed("email")?).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn plans(call: Call) -> Result<Json<Listing<Plan>>, Error> {
    Ok(Json(call.engine().plans(&call.organization().await?, &call.page()?).await?))
}

pub(super) async fn set_plan(call: Call) -> Result<Json<Plan>, Error> {
    let (organization, PlanFeatures { features }) = (call.organization().await?, call.body()?);
    Ok(Json(call.engine().set_plan(&organization, call.parsed("name")?, &features).await?))
}

pub(super) async fn remove_plan(call: Call) -> Result<StatusCode, Error> {
    call.engine().remove_plan(&call.organization().await?, &call.parsed("name")?).await?;
    Ok(StatusCode::NO_CONTENT)
}
