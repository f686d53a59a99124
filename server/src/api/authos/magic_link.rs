use std::{sync::Arc, time::Duration};

use axum::{Json, response::Response};
use postern_engine::{
    apps::App,
    login::{Destination, SendRefusal},
    tokens::{Delivery, OpenTo},
};
use postern_models::{
    Method,
    authos::Context,
    direct::Recipient,
    replies::{Message, authos::LinkLogin},
    sign_in::LinkQuery,
};

use super::{
    DIALECT, DOOR, context,
    session::{PREAUTH_PREFIX, ending_of, sign},
};
use crate::{
    api::{
        Call,
        direct::{Ending, Error, SignIn, message, require_method, trip},
    },
    pages::LOGIN_PATH,
};

/// Of the first access token, unless the app sets a lifetime.
const TOKEN_LIFETIME: Duration = Duration::from_mins(15);

pub(super) async fn request(call: Call) -> Result<Json<Message>, Error> {
    let (Recipient { email }, context): (_, Context) = (call.filled()?, call.filled()?);
    let app = context::sender(&call, &context).await?;
    let (app, redirect_uri) = match &context.redirect_uri {
        Some(uri) => (service_at(&call, app, uri).await?, Some(uri.clone())),
        None => (app.clone(), app.redirect_uris.first().filter(|_| !app.is_account()).cloned()),
    };
    require_method(&app, DOOR, Method::MagicLink)?;
    match SignIn::new(&call, app, delivery(redirect_uri)).mail(&email, Method::MagicLink).await? {
        Err(SendRefusal::TooManyCodes { retry_at }) => Err(Error::TooManyOf(
            "Too many magic link requests. Please try again later.",
            retry_at.since(call.engine().now()),
        )),
        _ => Ok(message("If the email exists, a magic link has been sent.")),
    }
}

pub(super) async fn verify(call: Call) -> Result<Response, Error> {
    let (LinkQuery { token }, Context { redirect_uri, .. }) = (call.query()?, call.query()?);
    let dead = || Error::bad("Invalid or expired magic link");
    let mut link = call.own_link(DOOR, &token).await?.ok_or_else(dead)?;
    if let Some(uri) = &redirect_uri {
        let app = service_at(&call, link.app.clone(), uri).await?;
        require_method(&app, DOOR, Method::MagicLink)?;
        link.divert(app, Destination::Tokens(delivery(Some(uri.clone())).into()));
    }
    let finish = call.use_link(&link).await?.ok_or_else(dead)??;
    if redirect_uri.is_some() {
        return trip::go_on(&call, DIALECT, &finish, LOGIN_PATH).await;
    }
    let body = match ending_of(&call, &finish).await? {
        Ending::Tokens(mut delivered) => {
            if delivered.app.access_token_lifetime.is_none() {
                delivered.issuance.access_expires_at =
                    delivered.issuance.issued_at + TOKEN_LIFETIME;
            }
            LinkLogin::Tokens(sign(call.engine(), &delivered)?.body())
        }
        Ending::SecondFactor { token, .. } => LinkLogin::SecondFactor {
            requires_mfa: true,
            preauth_token: format!("{PREAUTH_PREFIX}{token}"),
            message: "Additional verification required",
        },
    };
    Ok(call.reply(&finish, body))
}

fn delivery(redirect_uri: Option<String>) -> Delivery {
    let mut delivery = Delivery::new(DOOR, redirect_uri);
    delivery.open_to = OpenTo::ExistingAccounts;
    delivery
}

/// Where no service was named, the redirect URI names one: it must not get a token for more than itself.
async fn service_at(call: &Call, named: Arc<App>, uri: &str) -> Result<Arc<App>, Error> {
    let app = match named.redirects_to(uri) {
        true => Some(named),
        false => call.engine().app_redirecting_to(DOOR, uri).await.filter(|_| named.is_account()),
    };
    app.ok_or_else(|| Error::bad(context::UNREGISTERED))
}
