//! Login responses and MFA verification.

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_engine::{
    OutcomeExt,
    base::secrets::{Secret, ShortCode},
    flows::{
        completion::Pending,
        destination::{Cookies, LoginResult},
        login::StepInput,
        mfa::{FactorAnswer, FactorRefusal},
    },
    policy::access::Step,
    records::apps::{App, MfaPolicy},
};
use postern_models::{
    OneTimeCode,
    factors::{Factor, PasskeyResponse, TOTP_DIGITS},
};
use postern_web::pages::{LOGIN_PATH, RequestContext, factors::step};
use serde_json::Value;

use super::{
    API, Body, describe, error::Error, replies::AuthagonalLogin, requests::MfaAnswer, required,
};

/// Builds the response for a login result. `restart` is the URL at which the user can start the
/// login again.
pub(super) async fn answer_login(
    ctx: &RequestContext,
    app: &App,
    result: &LoginResult,
    restart: &str,
) -> Result<AuthagonalLogin, Error> {
    let engine = &ctx.state.engine;
    match result {
        LoginResult::Complete { session, .. } => {
            let session = engine
                .sessions
                .find(session.as_ref())
                .await?
                .ok_or_else(Error::not_authenticated)?;
            let user =
                engine.sessions.user_of(&session).await?.ok_or_else(Error::not_authenticated)?;
            let is_available = app.mfa == MfaPolicy::Enabled && !user.is_two_step;
            Ok(AuthagonalLogin::SignedIn {
                identity: describe(user),
                mfa_available: Some(is_available),
                client_id: is_available.then(|| app.id.to_string()),
            })
        }
        LoginResult::StepRequired { ticket, step: Step::SecondFactor } => {
            challenge(ctx, ticket).await
        }
        LoginResult::StepRequired { ticket, step: Step::SetUp } => Ok(AuthagonalLogin::SetUp {
            mfa_setup_required: true,
            setup_token: ticket.expose().to_owned(),
        }),
        // The contract has no reply for a mailed code.
        LoginResult::StepRequired { ticket, .. } => {
            Err(Error::verification_required(step::url(ticket, restart)))
        }
    }
}

/// Builds an MFA challenge. Its `challengeId` is the login ticket, followed by a dot and the
/// passkey ceremony's token if there is one.
async fn challenge(ctx: &RequestContext, ticket: &Secret) -> Result<AuthagonalLogin, Error> {
    let engine = &ctx.state.engine;
    let holder = engine
        .pending_logins
        .find(ticket.expose())
        .await?
        .ok_or_else(Error::not_authenticated)?
        .holder();
    let security = engine.mfa.security(&holder).await?;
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
    let mut challenge_id = ticket.expose().to_owned();
    let mut web_authn = None;
    if security.has(Factor::Passkey)
        && let Ok(ceremony) = engine.mfa.begin_assertion(&holder).await.catch_refusal()?
    {
        challenge_id = format!("{challenge_id}.{}", ceremony.token);
        web_authn = ceremony.options.parse().ok();
    }
    Ok(AuthagonalLogin::SecondFactor { mfa_required: true, challenge_id, methods, web_authn })
}

pub(super) async fn verify(ctx: RequestContext, body: Body<MfaAnswer>) -> Result<Response, Error> {
    let MfaAnswer { challenge_id, method, code, assertion, remember_device } = body.read()?;
    let challenge_id = required(challenge_id, "challenge_required", "challengeId")?;
    let method = required(method, "method_required", "method")?;
    let (ticket, ceremony) = challenge_id.split_once('.').unwrap_or((&challenge_id, ""));
    let invalid = || {
        Error::bad("invalid_challenge", "The challenge is unknown, used or expired. Log in again.")
    };
    let pending = waiting_at(&ctx, ticket, Step::SecondFactor).await?.ok_or_else(invalid)?;

    let code = || required(code, "code_required", "code");
    let answer = match method.to_ascii_lowercase().as_str() {
        "totp" => code().map(|code| {
            FactorAnswer::Totp(OneTimeCode::find_in(&code, TOTP_DIGITS).map_or(code, String::from))
        })?,
        "recovery" | "recoverycode" => FactorAnswer::Recovery(ShortCode::new(&code()?)),
        "webauthn" => {
            let credential = json_text(required(assertion, "assertion_required", "assertion")?);
            FactorAnswer::Passkey(PasskeyResponse { ceremony: ceremony.to_owned(), credential })
        }
        _ => {
            return Err(Error::bad(
                "unsupported_method",
                "method must be totp, webauthn or recovery.",
            ));
        }
    };
    let input = StepInput::Factor { answer, remembers_device: remember_device == Some(true) };
    let taken = ctx
        .state
        .engine
        .logins
        .take_step(&pending, &input, None, &cookies(&ctx), &ctx.caller)
        .await
        .catch_refusal()?;
    let result = taken.map(|taken| taken.result).map_err(|refusal| match refusal {
        FactorRefusal::Closed => invalid(),
        other => Error::of_factor(&ctx, other, StatusCode::UNAUTHORIZED, "assertion_failed"),
    })?;
    let mut body = answer_login(&ctx, &pending.app, &result, LOGIN_PATH).await?;
    if let AuthagonalLogin::SignedIn { mfa_available, .. } = &mut body {
        *mfa_available = None;
    }
    let mut response = Json(body).into_response();
    ctx.keep_cookies(&mut response, &result);
    Ok(response)
}

/// Returns the pending login for `ticket`, if it is waiting at `step`. Tickets from hosted pages
/// are rejected, because they have been exposed in a URL.
pub(super) async fn waiting_at(
    ctx: &RequestContext,
    ticket: &str,
    step: Step,
) -> Result<Option<Pending>, Error> {
    let pending = ctx.state.engine.pending_logins.find(ticket.trim()).await?;
    Ok(pending.filter(|pending| pending.is_open() && pending.api == API && pending.step == step))
}

/// Returns the request's cookies, with a new browser cookie if the caller did not send one.
pub(super) fn cookies(ctx: &RequestContext) -> Cookies {
    Cookies { browser: Some(ctx.browser_or_new()), ..ctx.cookies() }
}

/// Returns a credential as JSON text. The contract sends JSON inside a string, but a plain object
/// is accepted too.
pub(super) fn json_text(credential: Value) -> String {
    match credential {
        Value::String(text) => text,
        object => object.to_string(),
    }
}
