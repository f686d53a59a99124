use axum::{Json, response::Response};
use postern_app::pages::MessagePage;
use postern_engine::{
    login::InvalidSecret,
    passwords::{AccountLink, LinkPurpose},
    tokens::Delivery,
};
use postern_models::{Method, sign_in::LinkQuery};
use postern_web::api::API_CALLER;

use super::{
    API, context,
    replies::AuthosLogin,
    requests::Reset,
    session::{PREAUTH_PREFIX, login_outcome, sign},
};
use crate::direct::{
    Call, Error, LoginOutcome, SignIn, message,
    replies::Message,
    requests::{Credentials, Recipient},
    require_method,
};

pub(super) async fn register(call: Call) -> Result<Json<Message>, Error> {
    let (engine, Credentials { email, password }) = (call.engine(), call.filled()?);
    let (app, address, browser) = (
        context::sender(&call, &call.filled()?).await?,
        call.recipient(&email).await?,
        call.ctx.browser_or_new(),
    );
    require_method(&app, API, Method::Password)?;
    let hash = call.choose_password(&password, &address, engine.password_policy()).await?;
    engine
        .sign_up(call.link_request(API, &app, &address, &browser), hash, None, call.caller())
        .await??;
    Ok(message("Registration successful. Please check your email to verify your account."))
}

pub(super) async fn verify_email(call: Call) -> Result<Response, Error> {
    let LinkQuery { token } = call.query()?;
    let link = valid_link(&call, LinkPurpose::Confirmation, &token).await?;
    if !matches!(
        call.engine().confirm_sign_up(&link, None, API_CALLER, call.caller()).await?,
        Ok(true)
    ) {
        return Err(format_error(LinkPurpose::Confirmation, InvalidSecret::Used));
    }
    let language = link.language();
    let page = MessagePage {
        title: language.verified_title(),
        advice: language.address_confirmed(),
        ..MessagePage::default()
    };
    Ok(call.ctx.render(&link.app.brand, language, page))
}

pub(super) async fn log_in(call: Call) -> Result<Response, Error> {
    let (Credentials { email, password }, context) = (call.filled()?, call.filled()?);
    let (app, address) =
        (context::app(&call, &context).await?, email.parse().map_err(Error::BadAddress)?);
    let mut delivery =
        Delivery::new(API, app.redirect_uris.first().filter(|_| !app.is_account()).cloned());
    delivery.access.organization = context::organization(&context)?.filter(|_| app.is_account());
    delivery.access.manages_account = true;
    let finish = SignIn::new(&call, app, delivery).with_password(&address, &password).await?;
    let body = match login_outcome(&call, &finish).await? {
        LoginOutcome::Tokens(delivered) => {
            AuthosLogin::Tokens(sign(call.engine(), &delivered)?.body())
        }
        LoginOutcome::SecondFactor { token, expires_in } => AuthosLogin::SecondFactor {
            access_token: format!("{PREAUTH_PREFIX}{token}"),
            refresh_token: "",
            expires_in,
            mfa_required: true,
        },
    };
    Ok(call.reply(&finish, body))
}

pub(super) async fn forgot(call: Call) -> Result<Json<Message>, Error> {
    let Recipient { email } = call.filled()?;
    call.mail_reset_link(API, &*context::sender(&call, &call.filled()?).await?, &email).await?;
    Ok(message("If an account with that email exists, a password reset link has been sent."))
}

pub(super) async fn reset(call: Call) -> Result<Json<Message>, Error> {
    let Reset { token, new_password } = call.filled()?;
    match call
        .reset_password(&valid_link(&call, LinkPurpose::Reset, &token).await?, &new_password)
        .await?
    {
        true => Ok(message(
            "Password has been reset successfully. Please log in with your new password.",
        )),
        false => Err(format_error(LinkPurpose::Reset, InvalidSecret::Used)),
    }
}

async fn valid_link(call: &Call, purpose: LinkPurpose, token: &str) -> Result<AccountLink, Error> {
    call.engine()
        .live_link_of(API, purpose, token)
        .await?
        .map_err(|dead| format_error(purpose, dead))
}

fn format_error(purpose: LinkPurpose, dead: InvalidSecret) -> Error {
    let kind = if purpose == LinkPurpose::Reset { "Reset" } else { "Verification" };
    Error::bad(match dead {
        InvalidSecret::Unknown => format!("Invalid {} token", kind.to_lowercase()),
        InvalidSecret::Used => format!("{kind} token has already been used"),
        InvalidSecret::Expired => format!("{kind} token has expired"),
    })
}
