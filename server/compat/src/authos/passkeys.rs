//! Passkey registration and sign-in. A `challenge_id` joins the user's id, the new passkey's name
//! and the ceremony's token with dots.

use axum::{Json, response::Response};
use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};
use postern_engine::{
    InternalError, OutcomeExt,
    base::ids::UserId,
    flows::{
        destination::{Delivery, LoginResult},
        mfa::{FactorRefusal, Holder, NewFactor},
    },
};
use postern_locales::Language;
use postern_models::{
    Method,
    account::DisplayName,
    factors::{Ceremony, Factor, PasskeyResponse},
};
use serde_json::Value;

use super::{
    API,
    account::{owner, recent},
    context,
    replies::{PasskeyAdded, PasskeyChallenge, PasskeyLogin},
    requests::{Context, PasskeyAnswer, PasskeyName},
    session::sign,
};
use crate::direct::{Body, Call, Error, SignIn, requests::Recipient, require_method};

struct Answer {
    user_id: String,
    name: Option<DisplayName>,
    response: PasskeyResponse,
}

pub(super) async fn begin_registration(
    call: Call,
    body: Body<PasskeyName>,
) -> Result<Json<PasskeyChallenge>, Error> {
    let owner = owner(&call).await?;
    let PasskeyName { name } = body.read()?;
    let ceremony = call
        .engine()
        .mfa
        .begin_registration(&recent(&call, &owner)?.enrollee())
        .await
        .map_refusal(format_error)?;
    challenge(&owner.user().id, name.as_ref().map_or("", DisplayName::as_str), &ceremony)
}

pub(super) async fn register(
    call: Call,
    body: Body<PasskeyAnswer>,
) -> Result<Json<PasskeyAdded>, Error> {
    let owner = owner(&call).await?;
    let Answer { user_id, name, response } = read_answer(&body)?;
    if user_id != owner.user().id.as_str() {
        return Err(Error::unauthorized("Challenge doesn't belong to user"));
    }
    let new = NewFactor::Passkey { response, name, turns_on_two_step: false };
    let id = call
        .engine()
        .mfa
        .add_factor(recent(&call, &owner)?, &new, call.ctx.language(), call.caller())
        .await
        .map_refusal(format_error)?;
    Ok(Json(PasskeyAdded { success: true, passkey_id: id }))
}

pub(super) async fn begin_sign_in(
    call: Call,
    body: Body<Recipient>,
) -> Result<Json<PasskeyChallenge>, Error> {
    let engine = call.engine();
    let Recipient { email } = body.read()?;
    let user = engine
        .users
        .find_by_email(&email.parse().map_err(Error::BadAddress)?)
        .await?
        .ok_or_else(|| Error::not_found("User not found"))?;
    let holder = Holder::named(&user.id);
    if !engine.mfa.security(&holder).await?.has(Factor::Passkey) {
        return Err(Error::bad("No passkeys registered for this user"));
    }
    challenge(&user.id, "", &engine.mfa.begin_assertion(&holder).await.map_refusal(format_error)?)
}

pub(super) async fn sign_in(
    call: Call,
    body: Body<PasskeyAnswer>,
    context: Body<Context>,
) -> Result<Response, Error> {
    let Answer { user_id, response, .. } = read_answer(&body)?;
    let app = context::app(&call, &context.read()?).await?;
    require_method(&app, API, Method::Passkey)?;
    let sign_in = SignIn::new(&call, app, Delivery::new(API, None));
    let result = call
        .engine()
        .logins
        .sign_in_with_passkey(
            &sign_in.login_context(),
            &Holder::named(&UserId::new(&user_id)),
            &response,
        )
        .await
        .map_refusal(format_error)?;
    let pair = sign(call.engine(), &call.tokens_of(API, &result).await?)?;
    let new_device = match &result {
        LoginResult::Complete { device, .. } => device.as_ref(),
        LoginResult::StepRequired { .. } => None,
    };
    let device_trust_token =
        new_device.or(call.caller().device_token.as_ref()).map(|token| token.expose().to_owned());
    let token = pair.access_token.clone();
    Ok(call
        .reply(&result, PasskeyLogin { tokens: pair.body(), token, user_id, device_trust_token }))
}

fn challenge(
    user_id: &str,
    name: &str,
    Ceremony { token, options }: &Ceremony,
) -> Result<Json<PasskeyChallenge>, Error> {
    let options: Value = serde_json::from_str(options).map_err(InternalError::from)?;
    Ok(Json(PasskeyChallenge {
        challenge_id: format!("{user_id}.{}.{token}", BASE64_URL_SAFE_NO_PAD.encode(name)),
        options,
    }))
}

fn read_answer(body: &Body<PasskeyAnswer>) -> Result<Answer, Error> {
    let PasskeyAnswer { challenge_id, credential } = body.read()?;
    // Split from the right, because an imported user's id may contain dots.
    let [token, name, user_id] = challenge_id.rsplitn(3, '.').collect::<Vec<_>>()[..] else {
        return Err(format_error(FactorRefusal::Expired));
    };
    let name = BASE64_URL_SAFE_NO_PAD
        .decode(name)
        .ok()
        .and_then(|bytes| String::from_utf8(bytes).ok()?.parse().ok());
    Ok(Answer {
        user_id: user_id.to_owned(),
        name,
        response: PasskeyResponse {
            ceremony: token.to_owned(),
            credential: credential.to_string(),
        },
    })
}

fn format_error(refusal: FactorRefusal) -> Error {
    match refusal {
        FactorRefusal::Denied(refusal) => refusal.into(),
        FactorRefusal::BadPasskey(cause) => {
            Error::bad(format!("WebAuthn verification failed: {cause}"))
        }
        FactorRefusal::UnknownPasskey => {
            Error::bad("WebAuthn verification failed: this user has no such passkey")
        }
        FactorRefusal::AlreadyAdded => Error::bad(Language::English.already_added()),
        FactorRefusal::TooMany => Error::bad(Language::English.too_many_passkeys()),
        _ => Error::bad("Invalid or expired challenge"),
    }
}
