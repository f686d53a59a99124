//! Endpoints for an organization's domains, branding, SMTP server and risk rules.

use axum::{Json, response::NoContent};
use postern_engine::{
    admin::types::{Domain, DomainChange, Listing, PageQuery},
    base::mail::Smtp,
    records::organizations::{Branding, RiskRules},
};
use postern_web::api::{
    endpoint::{Endpoint, delete, get, put},
    input::{JsonBody, Query},
};

use super::{Call, Error, call::read_page};

pub(super) fn endpoints() -> Vec<Endpoint> {
    let at = |path| format!("/organizations/{{slug}}/{path}");
    vec![
        get(at("domains"), "An organization's mail domains", domains),
        put(at("domains/{name}"), "Ask for a domain, or approve it", set_domain),
        delete(at("domains/{name}"), "Remove a domain", remove_domain),
        get(at("branding"), "An organization's branding", branding),
        put(at("branding"), "Set its branding", set_branding),
        get(at("smtp"), "An organization's SMTP server", smtp),
        put(at("smtp"), "Set its SMTP server", set_smtp),
        delete(at("smtp"), "Go back to the operator's SMTP server", remove_smtp),
        get(at("risk"), "The risk rules at an organization's apps", risk),
        put(at("risk"), "Set its own risk rules", set_risk),
        delete(at("risk"), "Go back to the operator's risk rules", remove_risk),
    ]
}

async fn domains(call: Call, page: Query<PageQuery>) -> Result<Json<Listing<Domain>>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .domains(&call.organization().await?, &read_page(&page)?)
            .await?,
    ))
}

async fn set_domain(call: Call, body: JsonBody<DomainChange>) -> Result<Json<Domain>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .set_domain(&call.organization().await?, call.segment("name"), body.read()?)
            .await?,
    ))
}

async fn remove_domain(call: Call) -> Result<NoContent, Error> {
    call.engine()
        .organization_admin
        .remove_domain(&call.organization().await?, call.segment("name"))
        .await?;
    Ok(NoContent)
}

async fn branding(call: Call) -> Result<Json<Branding>, Error> {
    Ok(Json(call.engine().organization_admin.branding(&call.organization().await?)?))
}

async fn set_branding(call: Call, body: JsonBody<Branding>) -> Result<Json<Branding>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .set_branding(&call.organization().await?, body.read()?)
            .await?,
    ))
}

async fn smtp(call: Call) -> Result<Json<Smtp>, Error> {
    Ok(Json(call.engine().organization_admin.smtp_server(&call.organization().await?)?))
}

async fn set_smtp(call: Call, body: JsonBody<Smtp>) -> Result<Json<Option<Smtp>>, Error> {
    Ok(Json(
        call.engine()
            .organization_admin
            .set_smtp_server(&call.organization().await?, Some(body.read()?))
            .await?,
    ))
}

async fn remove_smtp(call: Call) -> Result<NoContent, Error> {
    call.engine().organization_admin.set_smtp_server(&call.organization().await?, None).await?;
    Ok(NoContent)
}

async fn risk(call: Call) -> Result<Json<RiskRules>, Error> {
    Ok(Json(call.engine().organization_admin.risk_rules(&call.organization().await?)?.0))
}

async fn set_risk(call: Call, body: JsonBody<RiskRules>) -> Result<Json<RiskRules>, Error> {
    let organization = call.organization().await?;
    let rules = body.read()?;
    call.engine().organization_admin.set_risk_rules(&organization, Some(rules)).await?;
    Ok(Json(rules))
}

async fn remove_risk(call: Call) -> Result<NoContent, Error> {
    call.engine().organization_admin.set_risk_rules(&call.organization().await?, None).await?;
    Ok(NoContent)
}
