use std::{sync::Arc, time::Duration};

use axum::{Json, response::Response};
use postern_engine::{
    flows::{
        codes::SendRefusal,
        destination::{Delivery, Destination},
    },
    policy::{access::OpenTo, client::check_sign_in},
    records::apps::App,
};
use postern_models::{Method, sign_in::LinkQuery};
use postern_web::{api::input::Query, pages::LOGIN_PATH};

use super::{
    API, DIRECT_API, context,
    replies::LinkLogin,
    requests::Context,
    session::{PREAUTH_PREFIX, login_outcome, sign},
};
use crate::direct::{
    Body, Call, Error, LoginOutcome, SignIn, message, replies::Message, requests::Recipient,
    require_method, upstream_login,
};

/// The lifetime of the first access token, unless the app sets its own.
const TOKEN_LIFETIME: Duration = Duration::from_mins(15);

pub(super) async fn request(
    call: Call,
    body: Body<Recipient>,
    context: Body<Context>,
) -> Result<Json<Message>, Error> {
    let Recipient { email } = body.read()?;
    let context = context.read()?;
    let app = context::sender(&call, &context).await?;
    let (app, redirect_uri) = match &context.redirect_uri {
        Some(uri) => (service_at(&call, app, uri).await?, Some(uri.clone())),
        None => (app.clone(), app.redirect_uris.first().filter(|_| !app.is_account()).cloned()),
    };
    require_method(&app, API, Method::MagicLink)?;
    match SignIn::new(&call, app, delivery(redirect_uri)).mail(&email, Method::MagicLink).await? {
        Some(SendRefusal::TooManyCodes { retry_at }) => Err(Error::TooManyWithMessage(
            "Too many magic link requests. Please try again later.",
            retry_at.since(call.engine().clock.now()),
        )),
        _ => Ok(message("If the email exists, a magic link has been sent.")),
    }
}

pub(super) async fn verify(
    call: Call,
    query: Query<LinkQuery>,
    context: Query<Context>,
) -> Result<Response, Error> {
    let LinkQuery { token } = query.read()?;
    let Context { redirect_uri, .. } = context.read()?;
    let invalid = || Error::bad("Invalid or expired magic link");
    let mut link = call.own_link(API, &token).await?.ok_or_else(invalid)?;
    if let Some(uri) = &redirect_uri {
        let app = service_at(&call, link.app.clone(), uri).await?;
        require_method(&app, API, Method::MagicLink)?;
        link.divert(app, Destination::Tokens(delivery(Some(uri.clone())).into()));
    }
    let result = call.use_link(&link).await?.ok_or_else(invalid)?;
    if redirect_uri.is_some() {
        return upstream_login::continue_login(&call, DIRECT_API, &result, LOGIN_PATH).await;
    }
    let body = match login_outcome(&call, &result).await? {
        LoginOutcome::Tokens(mut delivered) => {
            if delivered.tokens.app().access_token_lifetime.is_none() {
                delivered.tokens.shorten_access_lifetime(TOKEN_LIFETIME);
            }
            LinkLogin::Tokens(sign(call.engine(), &delivered)?.body())
        }
        LoginOutcome::SecondFactor { token, .. } => LinkLogin::SecondFactor {
            requires_mfa: true,
            preauth_token: format!("{PREAUTH_PREFIX}{token}"),
            message: "Additional verification required",
        },
    };
    Ok(call.reply(&result, body))
}

fn delivery(redirect_uri: Option<String>) -> Delivery {
    let mut delivery = Delivery::new(API, redirect_uri);
    delivery.open_to = OpenTo::ExistingAccounts;
    delivery
}

/// Returns the app that `uri` is registered for. If the request names no service, the URI selects
/// one, so that it never receives a token that is valid beyond its own service.
async fn service_at(call: &Call, named: Arc<App>, uri: &str) -> Result<Arc<App>, Error> {
    let app = match named.redirects_to(uri) {
        true => Some(named),
        false => {
            call.engine().apps.app_redirecting_to(API, uri).await.filter(|_| named.is_account())
        }
    };
    let app = app.ok_or_else(|| Error::bad(context::UNREGISTERED))?;
    check_sign_in(&app, API, Some(uri), None)?;
    Ok(app)
}
