//! What an organization sets for itself.

use axum::{Json, http::StatusCode};
use postern_models::admin::{Branding, Domain, Listing, ProviderEntry, RiskRules, Smtp};

use super::{Call, Error};

pub(super) async fn domains(call: Call) -> Result<Json<Listing<Domain>>, Error> {
    Ok(Json(call.engine().domains(&call.organization().await?, &call.page()?).await?))
}

pub(super) async fn set_domain(call: Call) -> Result<Json<Domain>, Error> {
    Ok(Json(
        call.engine()
            .set_domain(&call.organization().await?, call.segment("name"), call.body()?)
            .await?,
    ))
}

pub(super) async fn remove_domain(call: Call) -> Result<StatusCode, Error> {
    call.engine().remove_domain(&call.organization().await?, call.segment("name")).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn providers(call: Call) -> Result<Json<Listing<ProviderEntry>>, Error> {
    let items = call.engine().kept_providers(&call.organization().await?.providers()).await?;
    Ok(Json(Listing { items, next: None }))
}

pub(super) async fn set_provider(call: Call) -> Result<Json<ProviderEntry>, Error> {
    let shelf = call.organization().await?.providers();
    Ok(Json(call.engine().set_provider(&shelf, call.segment("name"), call.body()?).await?))
}

pub(super) async fn remove_provider(call: Call) -> Result<StatusCode, Error> {
    call.engine()
        .remove_provider(&call.organization().await?.providers(), call.segment("name"))
        .await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn branding(call: Call) -> Result<Json<Branding>, Error> {
    Ok(Json(call.engine().branding(&call.organization().await?)?))
}

pub(super) async fn set_branding(call: Call) -> Result<Json<Branding>, Error> {
    Ok(Json(call.engine().set_branding(&call.organization().await?, call.body()?).await?))
}

pub(super) async fn smtp(call: Call) -> Result<Json<Smtp>, Error> {
    Ok(Json(call.engine().smtp_server(&call.organization().await?)?))
}

pub(super) async fn set_smtp(call: Call) -> Result<Json<Option<Smtp>>, Error> {
    Ok(Json(call.engine().set_smtp_server(&call.organization().await?, Some(call.body()?)).await?))
}

pub(super) async fn remove_smtp(call: Call) -> Result<StatusCode, Error> {
    call.engine().set_smtp_server(&call.organization().await?, None).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn risk(call: Call) -> Result<Json<RiskRules>, Error> {
    Ok(Json(call.engine().risk_rules(&call.organization().await?)?.0))
}

pub(super) async fn set_risk(call: Call) -> Result<Json<RiskRules>, Error> {
    let (organization, rules) = (call.organization().await?, call.body()?);
    call.engine().set_risk_rules(&organization, Some(rules)).await?;
    Ok(Json(rules))
}

pub(super) async fn remove_risk(call: Call) -> Result<StatusCode, Error> {
    call.engine().set_risk_rules(&call.organization().await?, None).await?;
    Ok(StatusCode::NO_CONTENT)
}
