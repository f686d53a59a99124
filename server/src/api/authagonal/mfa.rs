//! The replies to a login that has reached the gate, and the second step.

use axum::{
    Json,
    body::Bytes,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_engine::{
    apps::{App, MfaPolicy},
    factors::{Answer, FactorRefusal},
    login::{Cookies, Finish, Pending, Step, StepInput},
    secrets::{Secret, ShortCode},
};
use postern_models::{
    OneTimeCode,
    authagonal::MfaAnswer,
    factors::{Factor, PasskeyResponse, TOTP_DIGITS},
    replies::authagonal::AuthagonalLogin,
};
use serde_json::Value;

use super::{DOOR, describe, error::Error, read, required};
use crate::pages::{LOGIN_PATH, Visit, factors::step};

/// `restart` is where the user would sign in anew.
pub(super) async fn answer_login(
    visit: &Visit,
    app: &App,
    finish: &Finish,
    restart: &str,
) -> Result<AuthagonalLogin, Error> {
    let engine = &visit.site.engine;
    match finish {
        Finish::Arrived { session, .. } => {
            let session =
                engine.session(session.as_ref()).await?.ok_or_else(Error::not_authenticated)?;
            let user = engine.user_of(&session).await?.ok_or_else(Error::not_authenticated)?;
            let is_available = app.mfa == MfaPolicy::Enabled && !user.is_two_step;
            Ok(AuthagonalLogin::SignedIn {
                identity: describe(user),
                mfa_available: Some(is_available),
                client_id: is_available.then(|| app.id.clone()),
            })
        }
        Finish::Waits { ticket, step: Step::SecondFactor } => challenge(visit, ticket).await,
        Finish::Waits { ticket, step: Step::SetUp } => Ok(AuthagonalLogin::SetUp {
            mfa_setup_required: true,
            setup_token: ticket.expose().to_owned(),
        }),
        // The contract has no reply for a mailed code.
        Finish::Waits { ticket, .. } => {
            Err(Error::verification_required(step::url(ticket, restart)))
        }
    }
}

/// `challengeId` is the ticket, and after a dot the token of the passkey's ceremony.
async fn challenge(visit: &Visit, ticket: &Secret) -> Result<AuthagonalLogin, Error> {
    let engine = &visit.site.engine;
    let holder =
        engine.pending(ticket.expose()).await?.ok_or_else(Error::not_authenticated)?.holder();
    let security = engine.security(&holder).await?;
    let names = [
        (Factor::Totp, "totp"),
        (Factor::Passkey, "webauthn"),
        (Factor::RecoveryCode, "recoverycode"),
    ];
    let methods: Vec<_> = names
        .into_iter()
        .filter(|(factor, _)| security.has(*factor))
        .map(|(_, name)| name)
        .collect();
    let (mut challenge_id, mut web_authn) = (ticket.expose().to_owned(), None);
    if security.has(Factor::Passkey)
        && let Ok(ceremony) = engine.begin_assertion(&holder).await?
    {
        challenge_id = format!("{challenge_id}.{}", ceremony.token);
        web_authn = ceremony.options.parse().ok();
    }
    Ok(AuthagonalLogin::SecondFactor { mfa_required: true, challenge_id, methods, web_authn })
}

pub(super) async fn verify(visit: Visit, body: Bytes) -> Result<Response, Error> {
    let MfaAnswer { challenge_id, method, code, assertion, remember_device } = read(&body)?;
    let challenge_id = required(challenge_id, "challenge_required", "challengeId")?;
    let method = required(method, "method_required", "method")?;
    let (ticket, ceremony) = challenge_id.split_once('.').unwrap_or((&challenge_id, ""));
    let invalid = || {
        Error::bad("invalid_challenge", "The challenge is unknown, used or expired. Log in again.")
    };
    let pending = waiting_at(&visit, ticket, Step::SecondFactor).await?.ok_or_else(invalid)?;

    let code = || required(code, "code_required", "code");
    let answer = match method.to_ascii_lowercase().as_str() {
        "totp" => code().map(|code| {
            Answer::Totp(OneTimeCode::find_in(&code, TOTP_DIGITS).map_or(code, String::from))
        })?,
        "recovery" | "recoverycode" => Answer::Recovery(ShortCode::new(&code()?)),
        "webauthn" => {
            let credential = json_text(required(assertion, "assertion_required", "assertion")?);
            Answer::Passkey(PasskeyResponse { ceremony: ceremony.to_owned(), credential })
        }
        _ => {
            return Err(Error::bad(
                "unsupported_method",
                "method must be totp, webauthn or recovery.",
            ));
        }
    };
    let input = StepInput::Factor { answer, remembers_device: remember_device == Some(true) };
    let taken = visit
        .site
        .engine
        .take_step(&pending, &input, None, &cookies(&visit), &visit.caller)
        .await?;
    let finish = taken.map(|taken| taken.finish).map_err(|refusal| match refusal {
        FactorRefusal::Closed => invalid(),
        other => Error::of_factor(&visit, other, StatusCode::UNAUTHORIZED, "assertion_failed"),
    })?;
    let mut body = answer_login(&visit, &pending.app, &finish, LOGIN_PATH).await?;
    if let AuthagonalLogin::SignedIn { mfa_available, .. } = &mut body {
        *mfa_available = None;
    }
    let mut response = Json(body).into_response();
    visit.keep_cookies(&mut response, &finish);
    Ok(response)
}

/// A ticket from a hosted page, which has been in a URL, does not work here.
pub(super) async fn waiting_at(
    visit: &Visit,
    ticket: &str,
    step: Step,
) -> Result<Option<Pending>, Error> {
    let pending = visit.site.engine.pending(ticket.trim()).await?;
    Ok(pending.filter(|pending| pending.is_open() && pending.door == DOOR && pending.step == step))
}

/// A caller of this API counts as a browser, whether or not it has kept that cookie.
pub(super) fn cookies(visit: &Visit) -> Cookies {
    Cookies { browser: Some(visit.browser_or_new()), ..visit.cookies() }
}

/// The contract has JSON inside a string. A plain object is taken too.
pub(super) fn json_text(credential: Value) -> String {
    match credential {
        Value::String(text) => text,
        object => object.to_string(),
    }
}
