use axum::{Json, response::NoContent};
use postern_engine::admin::types::{
    Listing, Member, Membership, NewOrganization, Organization, OrganizationChange, PageQuery,
    Plan, PlanFeatures,
};
use postern_web::api::{
    endpoint::{Endpoint, delete, get, patch, post, put},
    input::{JsonBody, Query},
    output::Created,
};

use super::{Call, Error, call::read_page};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let at = |path| format!("/organizations/{{slug}}{path}");
    vec![
        get("/organizations", "The organizations", list),
        post("/organizations", "Make an organization", create),
        get(at(""), "One organization", show),
        patch(at(""), "Rename or suspend an organization", change),
        get(at("/members"), "Who runs an organization", members),
        put(at("/members/{email}"), "Add a member, or change their role", set_member),
        delete(at("/members/{email}"), "Remove a member", remove_member),
        get(at("/plans"), "An organization's plans", plans),
        put(at("/plans/{name}"), "Add or change a plan", set_plan),
        delete(at("/plans/{name}"), "Remove a plan that is not in use", remove_plan),
    ]
}

async fn list(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<Organization>>, Error> {
    Ok(Json(call.engine().organization_admin.list(&call.manager, &read_page(&page)?).await?))
}

async fn create(
    call: Call,
    body: JsonBody<NewOrganization>,
) -> Result<Created<Organization>, Error> {
    Ok(Created(
        call.engine()
            .organization_admin
            .create_organization(call.manager.as_operator()?, body.read()?)
            .await?,
    ))
}

async fn show(call: Call) -> Result<Json<Organization>, Error> {
    Ok(Json(call.engine().organization_admin.describe(&call.organization().await?)))
}

async fn change(
    call: Call,
    body: JsonBody<OrganizationChange>,
) -> Result<Json<Organization>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .change_organization(call.organization().await?, body.read()?)
            .await?,
    ))
}

async fn members(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<Member>>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .members(&call.organization().await?, &read_page(&page)?)
            .await?,
    ))
}

async fn set_member(call: Call, body: JsonBody<Membership>) -> Result<Json<Member>, Error> {
    let organization = call.organization().await?;
    let Membership { role } = body.read()?;
    Ok(Json(
        call.engine()
            .organization_admin
            .set_member(&organization, &call.parsed("email")?, role)
            .await?,
    ))
}

async fn remove_member(call: Call) -> Result<NoContent, Error> {
    call.engine()
        .organization_admin
        .remove_member(&call.organization().await?, &call.parsed("email")?)
        .await?;
    Ok(NoContent)
}

async fn plans(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<Plan>>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .plans(&call.organization().await?, &read_page(&page)?)
            .await?,
    ))
}

async fn set_plan(call: Call, body: JsonBody<PlanFeatures>) -> Result<Json<Plan>, Error> {
    let organization = call.organization().await?;
    let PlanFeatures { features } = body.read()?;
    Ok(Json(
        call.engine()
            .organization_admin
            .set_plan(&organization, call.parsed("name")?, &features)
            .await?,
    ))
}

async fn remove_plan(call: Call) -> Result<NoContent, Error> {
    call.engine()
        .organization_admin
        .remove_plan(&call.organization().await?, &call.parsed("name")?)
        .await?;
    Ok(NoContent)
}
