//! `/device`: enter the code, sign in, then approve or deny. A link with the code in it skips only
//! the typing.

use std::sync::Arc;

use axum::{
    body::Bytes,
    http::{StatusCode, header},
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{DecisionPage, Link, MessagePage, UserCodePage};
use postern_engine::{
    Fault,
    apps::{App, redirect},
    device::{Device, LookupRefusal},
    login::GateRefusal,
    sessions::Session,
};
use postern_models::{
    UserCode,
    oidc::{Decision, DecisionForm, DeviceQuery},
};

use super::decision_page;
use crate::{
    http::fields::Fields,
    pages::{DEVICE_PATH, PageError, Visit, detour_url, login_url, minutes_until, read_form},
};

pub(super) async fn show(visit: Visit) -> Response {
    visit.answer(handle(&visit, None).await)
}

pub(super) async fn submit(visit: Visit, body: Bytes) -> Response {
    visit.answer(async { handle(&visit, Some(read_form(&body)?)).await }.await)
}

/// The app of the device that `url` is about. This counts as a guess like any other.
pub(super) async fn app_behind(visit: &Visit, url: &str) -> Result<Option<Arc<App>>, Fault> {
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
    let Some(code) = code.filter(|_| visit.may_guess()) else { return Ok(None) };
    Ok(visit.site.engine.device_showing(&code, &visit.caller).await?.ok().map(|device| device.app))
}

async fn handle(visit: &Visit, form: Option<DecisionForm>) -> Result<Response, PageError> {
    let language = visit.language();
    let DeviceQuery { user_code, decided } = visit.fields()?.read().map_err(PageError::BadLink)?;
    let Some(typed) = user_code.filter(|_| visit.may_guess()) else {
        return Ok(decided
            .map_or_else(|| ask_for_code(visit, "", None), |decision| conclude(visit, decision)));
    };
    let Ok(code) = typed.parse::<UserCode>() else {
        return Ok(ask_for_code(visit, &typed, Some(language.device_code_malformed())));
    };
    let session = visit.session().await?;
    let found = visit.site.engine.device_showing(&code, &visit.caller).await?;
    // The second half of a double click, or Back.
    if let Some(decision) = found
        .as_ref()
        .ok()
        .zip(session.as_ref())
        .and_then(|(device, session)| device.decision_of(session))
    {
        return Ok(go_to_conclusion(decision));
    }
    match found {
        Ok(device) if device.is_waiting() => {
            Ok(ask_or_decide(visit, &device, &code, session, form).await?)
        }
        Ok(_) | Err(LookupRefusal::Unknown | LookupRefusal::Expired) => {
            Ok(ask_for_code(visit, &typed, Some(language.device_code_unknown())))
        }
        Err(LookupRefusal::TooManyGuesses { retry_at }) => {
            let minutes = minutes_until(retry_at, visit.site.engine.now());
            let (problem, wait) = (
                language.too_many_guesses(minutes),
                [(header::RETRY_AFTER, (minutes * 60).to_string())],
            );
            Ok((StatusCode::TOO_MANY_REQUESTS, wait, ask_for_code(visit, &typed, Some(problem)))
                .into_response())
        }
    }
}

async fn ask_or_decide(
    visit: &Visit,
    device: &Device,
    code: &UserCode,
    session: Option<Session>,
    form: Option<DecisionForm>,
) -> Result<Response, Fault> {
    let (language, here) =
        (visit.language(), redirect::with_query(DEVICE_PATH, [("user_code", code.as_str())]));
    let Some(session) = session else {
        return Ok(Redirect::to(&login_url(&here)).into_response());
    };
    let Some(DecisionForm { decision, user }) = form else {
        let page = DecisionPage {
            user_code: Some(code.as_str().to_owned()),
            ..decision_page(&session, &device.access, here.clone(), &here)
        };
        return Ok(visit.render(&device.app.brand, language, page));
    };
    if user != session.user_id {
        return Ok(Redirect::to(&here).into_response());
    }
    Ok(
        match visit.site.engine.decide_on_device(device, &session, decision, &visit.caller).await? {
            Ok(true) => go_to_conclusion(decision),
            Ok(false) => Redirect::to(&here).into_response(),
            Err(
                refusal @ (GateRefusal::OtherMethod
                | GateRefusal::SsoRequired
                | GateRefusal::SignedOut
                | GateRefusal::StepOwed
                | GateRefusal::Blocked
                | GateRefusal::AwaitsApproval
                | GateRefusal::NotInvited),
            ) => Redirect::to(&detour_url(refusal, &here)).into_response(),
            Err(_) => {
                let way_on =
                    Some(Link { label: language.other_account(), target: login_url(&here) });
                let advice = language.login_refused(&device.app.brand.name);
                visit.render(
                    &device.app.brand,
                    language,
                    MessagePage {
                        title: language.device_denied_title(),
                        advice,
                        detail: None,
                        way_on,
                    },
                )
            }
        },
    )
}

fn ask_for_code(visit: &Visit, typed: &str, problem: Option<String>) -> Response {
    visit.render_plain(UserCodePage { typed: typed.to_owned(), problem })
}

fn go_to_conclusion(decision: Decision) -> Response {
    let name = if decision == Decision::Approve { "approve" } else { "deny" };
    Redirect::to(&redirect::with_query(DEVICE_PATH, [("decided", name)])).into_response()
}

fn conclude(visit: &Visit, decision: Decision) -> Response {
    let language = visit.language();
    let title = if decision == Decision::Approve {
        language.device_approved_title()
    } else {
        language.device_denied_title()
    };
    visit.render_plain(MessagePage {
        title,
        advice: language.close_page(),
        ..MessagePage::default()
    })
}
