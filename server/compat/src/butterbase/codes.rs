//! Mailed codes for sign-in, email verification and password reset. A request for a code gets the
//! same response whether or not one was sent.

use axum::Json;
use postern_engine::{
    OutcomeExt,
    base::email::Email,
    flows::{codes::InvalidSecret, destination::Destination, login::CodeSignInRefusal},
};
use postern_models::{Method, OneTimeCode};

use super::{
    API, limited_app, profile,
    replies::ButterbaseLogin,
    requests::{MailedCode, NewPassword},
    session::{delivery, login_body},
};
use crate::direct::{
    Body, Call, Error, SignIn, message, replies::Message, requests::Recipient, require_method,
};

/// The contract's name for a kind of code.
#[derive(Clone, Copy)]
struct Kind(&'static str);

const SIGN_IN: Kind = Kind("Sign-in");
const VERIFICATION: Kind = Kind("Verification");
const RESET: Kind = Kind("Reset");

impl Kind {
    fn read(self, body: &Body<MailedCode>) -> Result<(Email, OneTimeCode), Error> {
        let MailedCode { email, code } = body.read()?;
        Ok((
            email.parse().map_err(Error::BadAddress)?,
            code.parse().map_err(|_| self.format_error(InvalidSecret::Unknown))?,
        ))
    }

    fn format_error(self, dead: InvalidSecret) -> Error {
        Error::bad(match dead {
            InvalidSecret::Unknown => format!("Invalid {} code", self.0.to_lowercase()),
            InvalidSecret::Used => format!("{} code already used", self.0),
            InvalidSecret::Expired => format!("{} code expired", self.0),
        })
    }
}

pub(super) async fn send_sign_in_code(
    call: Call,
    body: Body<Recipient>,
) -> Result<Json<Message>, Error> {
    let app = limited_app(&call, profile::MAGIC_LINK).await?;
    let Recipient { email } = body.read()?;
    require_method(&app, API, Method::EmailCode)?;
    _ = SignIn::new(&call, app.clone(), delivery(&app)).mail(&email, Method::EmailCode).await?;
    Ok(message("If an account exists with that email, a sign-in code has been sent"))
}

pub(super) async fn sign_in(
    call: Call,
    body: Body<MailedCode>,
) -> Result<Json<ButterbaseLogin>, Error> {
    let app = limited_app(&call, profile::MAGIC_LINK_VERIFY).await?;
    let (address, code) = SIGN_IN.read(&body)?;
    let destination = Destination::Tokens(delivery(&app).into());
    let entered = call
        .engine()
        .logins
        .sign_in_with_code(&app, &destination, &address, &code, call.caller())
        .await;
    let result = entered.map_refusal(|refusal| match refusal {
        CodeSignInRefusal::Invalid(invalid) => SIGN_IN.format_error(invalid),
        CodeSignInRefusal::Denied(denial) => denial.into(),
    })?;
    login_body(&call, &result).await.map(Json)
}

pub(super) async fn verify_email(
    call: Call,
    body: Body<MailedCode>,
) -> Result<Json<Message>, Error> {
    let app = limited_app(&call, profile::VERIFY_EMAIL).await?;
    let (address, code) = VERIFICATION.read(&body)?;
    call.engine()
        .passwords
        .confirm_with_code(&app, &address, &code, call.caller())
        .await
        .map_refusal(|dead| VERIFICATION.format_error(dead))?;
    Ok(message("Email verified successfully"))
}

pub(super) async fn forgot_password(
    call: Call,
    body: Body<Recipient>,
) -> Result<Json<Message>, Error> {
    let app = limited_app(&call, profile::FORGOT_PASSWORD).await?;
    let Recipient { email } = body.read()?;
    require_method(&app, API, Method::Password)?;
    _ = SignIn::to(&call, app, Destination::Reset).mail(&email, Method::EmailCode).await?;
    Ok(message("If an account exists with that email, a password reset code has been sent"))
}

pub(super) async fn reset_password(
    call: Call,
    body: Body<MailedCode>,
    password: Body<NewPassword>,
) -> Result<Json<Message>, Error> {
    let engine = call.engine();
    let app = limited_app(&call, profile::RESET_PASSWORD).await?;
    let NewPassword { new_password } = password.read()?;
    let (address, code) = RESET.read(&body)?;
    let hash = call
        .choose_password(
            &new_password,
            &address,
            &engine.passwords.password_policy().with_all_classes(),
        )
        .await?;
    engine
        .passwords
        .reset_with_code(&app, &address, &code, &hash, call.caller())
        .await
        .map_refusal(|dead| RESET.format_error(dead))?;
    Ok(message("Password reset successfully"))
}
