//! Determines which app a request is for.

use std::sync::Arc;

use postern_engine::{admin::types::Slug, policy::client::check_sign_in, records::apps::App};
use postern_web::http::{error::HttpError, fields::BadField};

use super::{API, requests::Context};
use crate::direct::{Call, Error};

pub(super) const UNREGISTERED: &str =
    "Invalid redirect_uri: it is not one of the service's redirect_uris";

pub(super) fn refuse_saml(context: &Context) -> Result<(), Error> {
    match context.saml_state {
        Some(_) => Err(Error::bad(
            "saml_state is not supported: this server is not a SAML identity provider",
        )),
        None => Ok(()),
    }
}

pub(super) fn organization(context: &Context) -> Result<Option<String>, BadField> {
    let parse = |slug: &String| slug.trim().to_ascii_lowercase().parse::<Slug>().map(String::from);
    context
        .org_slug
        .as_ref()
        .map(parse)
        .transpose()
        .map_err(|invalid| BadField::new("org_slug", invalid))
}

pub(super) async fn platform(call: &Call) -> Result<Arc<App>, Error> {
    call.engine().apps.account_app().await?.ok_or(Error::HttpError(HttpError::NotFound))
}

pub(super) async fn service(
    call: &Call,
    organization: &str,
    slug: &str,
) -> Result<Arc<App>, Error> {
    let app = call
        .engine()
        .apps
        .find_by_slug(API, &organization.trim().to_ascii_lowercase(), slug.trim())
        .await?;
    call.sign_in_at(API, app.ok_or_else(|| Error::not_found("Organization or service not found"))?)
        .await
}

/// Returns the app for the service that the request names, or else the built-in app.
pub(super) async fn app(call: &Call, context: &Context) -> Result<Arc<App>, Error> {
    refuse_saml(context)?;
    match (&context.org_slug, &context.service_slug) {
        (Some(organization), Some(slug)) => service(call, organization, slug).await,
        (None, Some(_)) => Err(BadField::new("org_slug", "is required with service_slug").into()),
        (_, None) => platform(call).await,
    }
}

/// Like [`app`], for a request that sends mail in the name of the given organization.
pub(super) async fn sender(call: &Call, context: &Context) -> Result<Arc<App>, Error> {
    Ok(call
        .engine()
        .apps
        .with_organization_branding(app(call, context).await?, organization(context)?.as_deref())
        .await?)
}

/// Returns the requested redirect URI, which must be registered, or else the app's first one.
pub(super) fn redirect_uri(app: &App, asked: Option<&String>) -> Result<Option<String>, Error> {
    check_sign_in(app, API, asked.map(String::as_str), None)
        .map_err(|_| Error::bad(UNREGISTERED))?;
    Ok(asked.or(app.redirect_uris.first()).cloned())
}
