//! Lists identity providers and checks whether an email domain requires SSO.

use std::sync::Arc;

use axum::{Json, http::StatusCode};
use postern_engine::{base::email::Email, records::providers::Provider};
use postern_models::sign_in::ReturnTo;
use postern_web::{
    api::input::Query,
    pages::{RequestContext, providers},
};

use super::{
    app_in_return_url,
    error::Error,
    replies::{Connection, Connections, SsoCheck},
    requests::SsoQuery,
    required,
};

/// Lists the providers of the app in `returnUrl`, or else those that all apps share.
pub(super) async fn list(
    ctx: RequestContext,
    return_to: Query<ReturnTo>,
) -> Result<Json<Connections>, Error> {
    let (app, _) = app_in_return_url(&ctx, &return_to).await?;
    let describe = |provider: Arc<Provider>| Connection {
        connection_id: provider.id.clone(),
        name: provider.name.clone(),
        login_url: provider.login_path(),
    };
    Ok(Json(Connections {
        providers: ctx
            .state
            .engine
            .providers
            .providers_of(&app)
            .into_iter()
            .map(describe)
            .collect(),
    }))
}

pub(super) async fn check(
    ctx: RequestContext,
    query: Query<SsoQuery>,
) -> Result<Json<SsoCheck>, Error> {
    let email = required(query.read()?.email, "email_required", "email")?;
    Ok(Json(match forced_for(&ctx, &email) {
        Some(provider) => SsoCheck::Forced {
            sso_required: true,
            provider_type: provider.kind.protocol(),
            connection_id: provider.id.clone(),
            redirect_url: provider.login_path(),
        },
        None => SsoCheck::Free { sso_required: false },
    }))
}

/// Fails with `sso_required` if the email's domain must use SSO. The access policy would deny the
/// login anyway, but the contract reports this before checking the password.
pub(super) fn refuse_if_forced(
    ctx: &RequestContext,
    email: &str,
    return_to: &Query<ReturnTo>,
) -> Result<(), Error> {
    let Some(provider) = forced_for(ctx, email) else { return Ok(()) };
    let url = ctx.return_url(return_to.fields()?)?.map_or_else(
        || provider.login_path(),
        |return_url| providers::upstream_login_url(&provider, &return_url),
    );
    Err(Error::RedirectTo {
        status: StatusCode::CONFLICT,
        code: "sso_required",
        message: "This email's domain signs in through its own provider.",
        url,
    })
}

fn forced_for(ctx: &RequestContext, email: &str) -> Option<Arc<Provider>> {
    ctx.state.engine.providers.forced_provider(email.parse::<Email>().ok()?.canonical())
}
