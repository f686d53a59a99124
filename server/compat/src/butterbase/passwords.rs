use axum::Json;
use postern_engine::{flows::passwords::NewUser, policy::captcha::CaptchaChecked};
use postern_models::Method;
use postern_web::api::output::Created;

use super::{
    API, limited_app, profile,
    replies::ButterbaseLogin,
    session::{delivery, login_body},
};
use crate::direct::{
    Body, Call, Error, SignIn,
    requests::{Credentials, SignUp},
    require_method,
};

pub(super) async fn sign_up(
    call: Call,
    body: Body<SignUp>,
) -> Result<Created<ButterbaseLogin>, Error> {
    let engine = call.engine();
    let app = limited_app(&call, profile::SIGNUP).await?;
    require_method(&app, API, Method::Password)?;
    let SignUp { email, password, display_name } = body.read()?;
    let address = &call.recipient(&email).await?;
    let hash = call
        .choose_password(&password, address, &engine.passwords.password_policy().with_all_classes())
        .await?;
    let new_user = NewUser {
        address,
        password: Some(hash),
        name: display_name.and_then(|name| name.filled()),
    };
    let sign_in = SignIn::new(&call, app.clone(), delivery(&app));
    let result = engine
        .registration
        .sign_up_and_in(&sign_in.login_context(), new_user, CaptchaChecked::exempt(API)?)
        .await?;
    Ok(Created(ButterbaseLogin {
        message: Some("Verification email sent"),
        ..login_body(&call, &result).await?
    }))
}

pub(super) async fn log_in(
    call: Call,
    body: Body<Credentials>,
) -> Result<Json<ButterbaseLogin>, Error> {
    let app = limited_app(&call, profile::LOGIN).await?;
    let Credentials { email, password } = body.read()?;
    let address = email.parse().map_err(Error::BadAddress)?;
    let result =
        SignIn::new(&call, app.clone(), delivery(&app)).with_password(&address, &password).await?;
    login_body(&call, &result).await.map(Json)
}
