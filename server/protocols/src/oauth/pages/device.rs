//! The device page, `/device`: the user enters the code, signs in, then approves or denies. A link
//! that contains the code skips only the typing.

use std::sync::Arc;

use axum::{
    body::Bytes,
    http::{StatusCode, header},
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{DecisionPage, Link, MessagePage, UserCodePage};
use postern_engine::{
    InternalError, OutcomeExt,
    base::redirect,
    flows::device::{Device, LookupRefusal},
    policy::access::AccessDenial,
    records::{apps::App, sessions::Session},
};
use postern_models::{
    UserCode,
    decision::{Decision, DecisionForm, DeviceQuery},
    field_name, wire_name,
};
use postern_web::{
    http::fields::Fields,
    pages::{
        DEVICE_PATH, PageError, RequestContext, denial_redirect_url, login_url, minutes_until,
        read_form,
    },
};

use super::decision_page;

pub(super) async fn show(ctx: RequestContext) -> Response {
    ctx.answer(handle(&ctx, None).await)
}

pub(super) async fn submit(ctx: RequestContext, body: Bytes) -> Response {
    ctx.answer(async { handle(&ctx, Some(read_form(&body)?)).await }.await)
}

/// Returns the app for the user code in `url`. The lookup counts against the limit on guessing
/// codes.
pub(super) async fn app_of_device_url(
    ctx: &RequestContext,
    url: &str,
) -> Result<Option<Arc<App>>, InternalError> {
    let query = url.strip_prefix(DEVICE_PATH).and_then(|rest| rest.strip_prefix('?'));
    let code = query.and_then(|query| {
        Fields::from_form(query.as_bytes())
            .ok()?
            .read::<DeviceQuery>()
            .ok()?
            .user_code?
            .parse()
            .ok()
    });
    let Some(code) = code.filter(|_| ctx.may_guess()) else { return Ok(None) };
    Ok(ctx
        .state
        .engine
        .device_flow
        .device_by_user_code(&code, &ctx.caller)
        .await
        .catch_refusal()?
        .ok()
        .map(|device| device.app))
}

async fn handle(ctx: &RequestContext, form: Option<DecisionForm>) -> Result<Response, PageError> {
    let language = ctx.language();
    let DeviceQuery { user_code, decided } = ctx.fields()?.read().map_err(PageError::BadLink)?;
    let Some(typed) = user_code.filter(|_| ctx.may_guess()) else {
        return Ok(
            decided.map_or_else(|| ask_for_code(ctx, "", None), |decision| conclude(ctx, decision))
        );
    };
    let Ok(code) = typed.parse::<UserCode>() else {
        return Ok(ask_for_code(ctx, &typed, Some(language.device_code_malformed())));
    };
    let session = ctx.session().await?;
    let found = ctx
        .state
        .engine
        .device_flow
        .device_by_user_code(&code, &ctx.caller)
        .await
        .catch_refusal()?;
    // The user has already decided, and then clicked twice or went back. Show the same result.
    if let Some(decision) = found
        .as_ref()
        .ok()
        .zip(session.as_ref())
        .and_then(|(device, session)| device.decision_of(session))
    {
        return Ok(redirect_to_result(decision));
    }
    match found {
        Ok(device) if device.is_waiting() => {
            Ok(ask_or_decide(ctx, &device, &code, session, form).await?)
        }
        Ok(_) | Err(LookupRefusal::Unknown | LookupRefusal::Expired) => {
            Ok(ask_for_code(ctx, &typed, Some(language.device_code_unknown())))
        }
        Err(LookupRefusal::TooManyGuesses { retry_at }) => {
            let minutes = minutes_until(retry_at, ctx.state.engine.clock.now());
            let problem = language.too_many_guesses(minutes);
            let wait = [(header::RETRY_AFTER, (minutes * 60).to_string())];
            Ok((StatusCode::TOO_MANY_REQUESTS, wait, ask_for_code(ctx, &typed, Some(problem)))
                .into_response())
        }
    }
}

async fn ask_or_decide(
    ctx: &RequestContext,
    device: &Device,
    code: &UserCode,
    session: Option<Session>,
    form: Option<DecisionForm>,
) -> Result<Response, InternalError> {
    let language = ctx.language();
    let here =
        redirect::with_query(DEVICE_PATH, [(field_name!(DeviceQuery, user_code), code.as_str())]);
    let Some(session) = session else {
        return Ok(Redirect::to(&login_url(&here)).into_response());
    };
    let Some(DecisionForm { decision, user }) = form else {
        let page = DecisionPage {
            user_code: Some(code.as_str().to_owned()),
            ..decision_page(&session, &device.access, here.clone(), &here)
        };
        return Ok(ctx.render(&device.app.brand, language, page));
    };
    if user != session.user_id.as_str() {
        return Ok(Redirect::to(&here).into_response());
    }
    Ok(
        match ctx
            .state
            .engine
            .device_flow
            .decide_on_device(device, &session, decision, &ctx.caller)
            .await
            .catch_refusal()?
        {
            Ok(true) => redirect_to_result(decision),
            Ok(false) => Redirect::to(&here).into_response(),
            Err(
                refusal @ (AccessDenial::OtherMethod
                | AccessDenial::SsoRequired
                | AccessDenial::SignedOut
                | AccessDenial::StepRequired
                | AccessDenial::Blocked
                | AccessDenial::AwaitsApproval
                | AccessDenial::NotInvited),
            ) => Redirect::to(&denial_redirect_url(refusal, &here)).into_response(),
            Err(_) => {
                let next_link =
                    Some(Link { label: language.other_account(), target: login_url(&here) });
                let advice = language.login_refused(&device.app.brand.name);
                ctx.render(
                    &device.app.brand,
                    language,
                    MessagePage {
                        title: language.device_denied_title(),
                        advice,
                        detail: None,
                        next_link,
                    },
                )
            }
        },
    )
}

fn ask_for_code(ctx: &RequestContext, typed: &str, problem: Option<String>) -> Response {
    ctx.render_plain(UserCodePage { typed: typed.to_owned(), problem })
}

fn redirect_to_result(decision: Decision) -> Response {
    let name = wire_name(decision);
    Redirect::to(&redirect::with_query(DEVICE_PATH, [(field_name!(DeviceQuery, decided), &*name)]))
        .into_response()
}

fn conclude(ctx: &RequestContext, decision: Decision) -> Response {
    let language = ctx.language();
    let title = if decision == Decision::Approve {
        language.device_approved_title()
    } else {
        language.device_denied_title()
    };
    ctx.render_plain(MessagePage { title, advice: language.close_page(), ..MessagePage::default() })
}
