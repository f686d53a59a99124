//! Previews of an app's sign-in page and mail.

use std::sync::Arc;

use axum::{
    http::header,
    response::{Html, IntoResponse, Response},
};
use postern_app::pages::{AddressPage, AddressPurpose, Banner, ProviderButton, WithoutIslands};
use postern_engine::{
    InternalError,
    records::{apps::App, providers::Provider},
};
use postern_models::Method;

use super::{Console, PATH, cells::link};

/// The Content-Security-Policy of a mail preview: inline styles, but no scripts and no access to
/// this origin.
const MAIL_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src https: http:; sandbox; frame-ancestors 'none'";

pub(super) fn page(console: &Console, app: &App) -> Response {
    let button = |provider: Arc<Provider>| ProviderButton {
        name: provider.name.clone(),
        kind: provider.kind,
        target: console.here(),
    };
    let page = AddressPage {
        action: console.here(),
        purpose: AddressPurpose::SignIn(
            app.methods.iter().copied().find(|method| method.needs_address()),
        ),
        offers_passkeys: app.methods.contains(&Method::Passkey)
            && console.engine.mfa.has_passkeys(),
        providers: console.engine.providers.providers_of(app).into_iter().map(button).collect(),
        links: vec![link("Back to the console", format!("{PATH}/apps/{}", app.id))],
        email: String::new(),
        banner: Some(Banner::Info("This is a preview. It signs nobody in.".to_owned())),
        problem: None,
        turnstile_site_key: None,
    };
    console.ctx.render(&app.brand, console.ctx.language(), WithoutIslands(page))
}

pub(super) fn mail(console: &Console, app: &App) -> Result<Response, InternalError> {
    let to = "user@example.com"
        .parse()
        .map_err(|invalid| InternalError::Unexpected(format!("the sample address {invalid}")))?;
    let mail = console.engine.mailer.sample_mail(app, &to, console.ctx.language());
    Ok(([(header::CONTENT_SECURITY_POLICY, MAIL_POLICY)], Html(mail.html)).into_response())
}
