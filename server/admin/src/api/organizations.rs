use axum::{Json, response::NoContent};
use postern_models::admin::{
    Listing, Member, Membership, NewOrganization, Organization, OrganizationChange, PageQuery,
    Plan, PlanFeatures,
};
use postern_web::api::endpoint::{Created, Endpoint, delete, get, patch, post, put};

use super::{Call, Error};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let at = |path| format!("/organizations/{{slug}}{path}");
    vec![
        get("/organizations", "The organizations", list).query::<PageQuery>(),
        post("/organizations", "Make an organization", create).body::<NewOrganization>(),
        get(at(""), "One organization", show),
        patch(at(""), "Rename or suspend an organization", change).body::<OrganizationChange>(),
        get(at("/members"), "Who runs an organization", members).query::<PageQuery>(),
        put(at("/members/{email}"), "Add a member, or change their role", set_member)
            .body::<Membership>(),
        delete(at("/members/{email}"), "Remove a member", remove_member),
        get(at("/plans"), "An organization's plans", plans).query::<PageQuery>(),
        put(at("/plans/{name}"), "Add or change a plan", set_plan).body::<PlanFeatures>(),
        delete(at("/plans/{name}"), "Remove a plan that is not in use", remove_plan),
    ]
}

async fn list(call: Call) -> Result<Json<Listing<Organization>>, Error> {
    Ok(Json(call.engine().organizations(&call.manager, &call.page()?).await?))
}

async fn create(call: Call) -> Result<Created<Organization>, Error> {
    Ok(Created(call.engine().create_organization(call.manager.as_operator()?, call.body()?).await?))
}

async fn show(call: Call) -> Result<Json<Organization>, Error> {
    Ok(Json(call.engine().organization(&call.organization().await?)))
}

async fn change(call: Call) -> Result<Json<Organization>, Error> {
    Ok(Json(call.engine().change_organization(call.organization().await?, call.body()?).await?))
}

async fn members(call: Call) -> Result<Json<Listing<Member>>, Error> {
    Ok(Json(call.engine().members(&call.organization().await?, &call.page()?).await?))
}

async fn set_member(call: Call) -> Result<Json<Member>, Error> {
    let (organization, Membership { role }) = (call.organization().await?, call.body()?);
    Ok(Json(call.engine().set_member(&organization, &call.parsed("email")?, role).await?))
}

async fn remove_member(call: Call) -> Result<NoContent, Error> {
    call.engine().remove_member(&call.organization().await?, &call.parsed("email")?).await?;
    Ok(NoContent)
}

async fn plans(call: Call) -> Result<Json<Listing<Plan>>, Error> {
    Ok(Json(call.engine().plans(&call.organization().await?, &call.page()?).await?))
}

async fn set_plan(call: Call) -> Result<Json<Plan>, Error> {
    let (organization, PlanFeatures { features }) = (call.organization().await?, call.body()?);
    Ok(Json(call.engine().set_plan(&organization, call.parsed("name")?, &features).await?))
}

async fn remove_plan(call: Call) -> Result<NoContent, Error> {
    call.engine().remove_plan(&call.organization().await?, &call.parsed("name")?).await?;
    Ok(NoContent)
}
