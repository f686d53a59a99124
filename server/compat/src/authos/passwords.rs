use axum::{Json, response::Response};
use postern_app::pages::MessagePage;
use postern_engine::{
    OutcomeExt,
    flows::{
        codes::InvalidSecret,
        destination::Delivery,
        passwords::{AccountLink, LinkPurpose},
    },
    policy::captcha::CaptchaChecked,
};
use postern_models::{Method, sign_in::LinkQuery};
use postern_web::api::{API_CALLER, input::Query};

use super::{
    API, context,
    replies::AuthosLogin,
    requests::{Context, Reset},
    session::{PREAUTH_PREFIX, login_outcome, sign},
};
use crate::direct::{
    Body, Call, Error, LoginOutcome, SignIn, message,
    replies::Message,
    requests::{Credentials, Recipient},
    require_method,
};

pub(super) async fn register(
    call: Call,
    body: Body<Credentials>,
    context: Body<Context>,
) -> Result<Json<Message>, Error> {
    let engine = call.engine();
    let Credentials { email, password } = body.read()?;
    let app = context::sender(&call, &context.read()?).await?;
    let address = call.recipient(&email).await?;
    let browser = call.ctx.browser_or_new();
    let request = call.link_request(API, &app, &address, &browser);
    require_method(&app, API, Method::Password)?;
    let hash =
        call.choose_password(&password, &address, engine.passwords.password_policy()).await?;
    engine
        .registration
        .sign_up(request, CaptchaChecked::exempt(API)?, hash, None, call.caller())
        .await?;
    Ok(message("Registration successful. Please check your email to verify your account."))
}

pub(super) async fn verify_email(call: Call, query: Query<LinkQuery>) -> Result<Response, Error> {
    let LinkQuery { token } = query.read()?;
    let link = valid_link(&call, LinkPurpose::Confirmation, &token).await?;
    if !matches!(
        call.engine()
            .registration
            .confirm_sign_up(&link, None, API_CALLER, call.caller())
            .await
            .catch_refusal()?,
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

pub(super) async fn log_in(
    call: Call,
    body: Body<Credentials>,
    context: Body<Context>,
) -> Result<Response, Error> {
    let Credentials { email, password } = body.read()?;
    let context = context.read()?;
    let app = context::app(&call, &context).await?;
    let address = email.parse().map_err(Error::BadAddress)?;
    let mut delivery =
        Delivery::new(API, app.redirect_uris.first().filter(|_| !app.is_account()).cloned());
    delivery.access.organization = context::organization(&context)?.filter(|_| app.is_account());
    delivery.access.manages_account = true;
    let result = SignIn::new(&call, app, delivery).with_password(&address, &password).await?;
    let body = match login_outcome(&call, &result).await? {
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
    Ok(call.reply(&result, body))
}

pub(super) async fn forgot(
    call: Call,
    body: Body<Recipient>,
    context: Body<Context>,
) -> Result<Json<Message>, Error> {
    let Recipient { email } = body.read()?;
    call.mail_reset_link(API, &*context::sender(&call, &context.read()?).await?, &email).await?;
    Ok(message("If an account with that email exists, a password reset link has been sent."))
}

pub(super) async fn reset(call: Call, body: Body<Reset>) -> Result<Json<Message>, Error> {
    let Reset { token, new_password } = body.read()?;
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
        .passwords
        .live_link_of(API, purpose, token)
        .await
        .catch_refusal()?
        .map_err(|invalid| format_error(purpose, invalid))
}

fn format_error(purpose: LinkPurpose, invalid: InvalidSecret) -> Error {
    let kind = if purpose == LinkPurpose::Reset { "Reset" } else { "Verification" };
    Error::bad(match invalid {
        InvalidSecret::Unknown => format!("Invalid {} token", kind.to_lowercase()),
        InvalidSecret::Used => format!("{kind} token has already been used"),
        InvalidSecret::Expired => format!("{kind} token has expired"),
    })
}
