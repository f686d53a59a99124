use axum::Json;
use postern_engine::{
    OutcomeExt,
    base::email::Email,
    flows::{
        mfa::FactorRefusal,
        passwords::{LinkPurpose, NewUser, SignUpRefusal},
    },
    policy::{access::AccessDenial, captcha::CaptchaChecked},
};
use postern_models::Method;

use super::{
    API, app_in_body, profile,
    replies::{Detail, KeymasterLogin, Status},
    requests::{AppId, Reset, SecondFactor},
    tokens::{answer, delivery},
};
use crate::direct::{
    Body, Call, Error, SignIn,
    requests::{Credentials, Recipient, SignUp},
    require_method,
};

pub(super) async fn log_in(
    call: Call,
    body: Body<Credentials>,
    app_id: Body<AppId>,
) -> Result<Json<KeymasterLogin>, Error> {
    let Credentials { email, password } = body.read()?;
    let app = app_in_body(&call, &app_id).await?;
    let address = email.parse().map_err(Error::BadAddress)?;
    count_attempt(&call, &address).await?;
    answer(
        &call,
        &SignIn::new(&call, app.clone(), delivery(&app)).with_password(&address, &password).await?,
    )
    .await
}

pub(super) async fn count_attempt(call: &Call, address: &Email) -> Result<(), Error> {
    call.limit(profile::LOGIN).await?;
    call.limit_by(profile::LOGIN_PER_EMAIL, address.canonical()).await
}

pub(super) async fn verify_totp(
    call: Call,
    body: Body<SecondFactor>,
) -> Result<Json<KeymasterLogin>, Error> {
    let engine = call.engine();
    let SecondFactor { totp_session, code } = body.read()?;
    let stale = || Error::bad("Invalid or expired TOTP session");
    let pending = engine.pending_logins.find_by_jwt(API, &totp_session).await?.ok_or_else(stale)?;
    let result =
        call.give_second_factor(&pending, &code).await.map_refusal(|refusal| match refusal {
            FactorRefusal::Closed => stale(),
            FactorRefusal::Denied(refusal) => refusal.into(),
            FactorRefusal::Locked { until } => {
                Error::TooManyWithMessage("Too many TOTP attempts", until.since(engine.clock.now()))
            }
            _ => Error::unauthorized("Invalid TOTP code"),
        })?;
    answer(&call, &result).await
}

pub(super) async fn sign_up(
    call: Call,
    body: Body<SignUp>,
    app_id: Body<AppId>,
) -> Result<Json<KeymasterLogin>, Error> {
    let SignUp { email, password, display_name } = body.read()?;
    let app = app_in_body(&call, &app_id).await?;
    require_method(&app, API, Method::Password)?;
    call.limit(profile::SIGNUP).await?;
    let engine = call.engine();
    let address = &call.recipient(&email).await?;
    let password =
        Some(call.choose_password(&password, address, engine.passwords.password_policy()).await?);
    let new_user = NewUser { address, password, name: display_name.and_then(|name| name.filled()) };
    let sign_in = SignIn::new(&call, app.clone(), delivery(&app));
    match engine
        .registration
        .sign_up_and_in(&sign_in.login_context(), new_user, CaptchaChecked::exempt(API)?)
        .await
        .catch_refusal()?
    {
        Err(SignUpRefusal::Denied(AccessDenial::NotInvited)) => {
            Err(Error::bad("This app requires an invite code"))
        }
        other => answer(&call, &other?).await,
    }
}

pub(super) async fn forgot_password(
    call: Call,
    body: Body<Recipient>,
    app_id: Body<AppId>,
) -> Result<Json<Detail>, Error> {
    let Recipient { email } = body.read()?;
    let app = app_in_body(&call, &app_id).await?;
    call.mail_reset_link(API, &app, &email).await?;
    Ok(Json(Detail { detail: "If an account exists with that email, a reset link has been sent." }))
}

pub(super) async fn reset_password(call: Call, body: Body<Reset>) -> Result<Json<Status>, Error> {
    let Reset { token, password } = body.read()?;
    let invalid = || Error::bad("Invalid or expired reset token");
    let link = call
        .engine()
        .passwords
        .live_link_of(API, LinkPurpose::Reset, &token)
        .await
        .map_refusal(|_| invalid())?;
    call.reset_password(&link, &password)
        .await?
        .then_some(Json(Status { status: "ok" }))
        .ok_or_else(invalid)
}

/// Mails a magic link. The response is the same whether or not one was sent.
pub(super) async fn request_link(
    call: Call,
    body: Body<Recipient>,
    app_id: Body<AppId>,
) -> Result<Json<Status>, Error> {
    let Recipient { email } = body.read()?;
    let app = app_in_body(&call, &app_id).await?;
    require_method(&app, API, Method::MagicLink)?;
    _ = SignIn::new(&call, app.clone(), delivery(&app)).mail(&email, Method::MagicLink).await?;
    Ok(Json(Status { status: "sent" }))
}
