//! Providers, and the domains that must use one.

use std::sync::Arc;

use axum::{Json, http::StatusCode};
use postern_engine::{providers::Provider, users::Address};
use postern_models::{
    authagonal::Credentials,
    replies::authagonal::{Connection, Connections, SsoCheck},
};

use super::{app_in_return_url, error::Error, required};
use crate::pages::{Visit, providers};

/// Those of the app in `returnUrl`, or else of all apps.
pub(super) async fn list(visit: Visit) -> Result<Json<Connections>, Error> {
    let (app, _) = app_in_return_url(&visit).await?;
    let describe = |provider: Arc<Provider>| Connection {
        connection_id: provider.id.clone(),
        name: provider.name.clone(),
        login_url: provider.login_path(),
    };
    Ok(Json(Connections {
        providers: visit.site.engine.providers_of(&app).into_iter().map(describe).collect(),
    }))
}

pub(super) async fn check(visit: Visit) -> Result<Json<SsoCheck>, Error> {
    let email = required(visit.fields()?.read::<Credentials>()?.email, "email_required", "email")?;
    Ok(Json(match forced_for(&visit, &email) {
        Some(provider) => SsoCheck::Forced {
            sso_required: true,
            provider_type: provider.kind.protocol(),
            connection_id: provider.id.clone(),
            redirect_url: provider.login_path(),
        },
        None => SsoCheck::Free { sso_required: false },
    }))
}

/// The gate would refuse the password too, but the contract says so before it is looked at.
pub(super) fn refuse_if_forced(visit: &Visit, email: &str) -> Result<(), Error> {
    let Some(provider) = forced_for(visit, email) else { return Ok(()) };
    let url = visit.return_url(&visit.fields()?)?.map_or_else(
        || provider.login_path(),
        |return_url| providers::departure_url(&provider, &return_url),
    );
    Err(Error::Detour {
        status: StatusCode::CONFLICT,
        code: "sso_required",
        message: "This email's domain signs in through its own provider.",
        url,
    })
}

fn forced_for(visit: &Visit, email: &str) -> Option<Arc<Provider>> {
    visit.site.engine.forced_provider(email.parse::<Address>().ok()?.canonical())
}
