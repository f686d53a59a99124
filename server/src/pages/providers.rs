//! Leaving for a provider, and coming back from it.

use axum::{
    Json, Router,
    body::Bytes,
    extract::Path,
    http::{Method, StatusCode, header},
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use percent_encoding::percent_decode_str;
use postern_app::pages::{FormPostPage, Link, MessagePage};
use postern_engine::{
    Fault, Outcome,
    apps::redirect,
    login::{Destination, Finish, GateRefusal},
    providers::{
        CALLBACK_PATH, Departure, Provider, Reply, Return, TrialReport, Trip, TripPlan, TripRefusal,
    },
    secrets::Secret,
};
use postern_locales::Language;
use postern_models::{Brand, provider::ProviderKind, sign_in::Notice};
use serde_json::json;

use super::{LOGIN_PATH, PageError, Visit, sign_in::SignIn};
use crate::{
    http::{Routes, accepts_html, fields::edit_query},
    pages::notices::notice_of_refusal,
};

const CLAIM_PATH: &str = "/login/address";
const PARKED: &str = "parked";

/// These take forms from other sites.
pub(crate) fn callbacks() -> Routes {
    let oauth = async |visit: Visit, method: Method, body: Bytes| {
        visit.answer(receive(&visit, None, method, &body).await)
    };
    let saml = async |visit: Visit, Path(id): Path<String>, method: Method, body: Bytes| {
        visit.answer(receive(&visit, Some(&id), method, &body).await)
    };
    Router::new()
        .route(CALLBACK_PATH, get(oauth).post(oauth))
        .route("/oidc/{id}/callback", get(oauth).post(oauth))
        .route("/saml/{id}/acs", get(saml).post(saml))
}

pub(super) fn routes() -> Routes {
    let claim = async |visit: Visit, method: Method, body: Bytes| {
        visit.answer(ask_for_address(&visit, (method == Method::POST).then_some(&body)).await)
    };
    Router::new().route(CLAIM_PATH, get(claim).post(claim)).route(
        "/saml/{id}/metadata",
        get(async |visit: Visit, Path(id): Path<String>| visit.answer(metadata(&visit, &id).await)),
    )
}

pub(crate) fn departure_url(provider: &Provider, return_url: &str) -> String {
    redirect::with_query(&provider.login_path(), [("returnUrl", return_url)])
}

pub(crate) async fn depart(visit: &Visit, plan: TripPlan<'_>) -> Result<Response, Fault> {
    let (provider, app, language, restart, browser) = (
        plan.provider,
        plan.journey.app,
        plan.journey.language,
        plan.restart,
        visit.browser_or_new(),
    );
    let mut response = match visit.site.engine.begin_trip(plan, &browser).await? {
        Ok(departure) => leave(visit, departure, &app.brand, language, &provider.name),
        Err(refusal) => turn_back(visit, provider.kind, restart, &refusal),
    };
    visit.mark_browser(&mut response, &browser);
    Ok(response)
}

pub(super) fn leave(
    visit: &Visit,
    departure: Departure,
    brand: &Brand,
    language: Language,
    name: &str,
) -> Response {
    match departure {
        Departure::Redirect(url) => Redirect::to(&url).into_response(),
        Departure::Post { action, fields } => visit.render(
            brand,
            language,
            FormPostPage { title: language.continue_with(name), action, fields },
        ),
    }
}

/// How an admin's test sign-in went. `back` is their page in the console.
pub(super) fn show_trial(visit: &Visit, report: TrialReport, back: &str) -> Response {
    let (title, advice, detail) = match report {
        TrialReport::Worked { subject, email, name, is_vouched_for } => (
            "The provider works",
            match is_vouched_for {
                true => "It vouched for this address. Nobody was signed in.",
                false => {
                    "It vouched for no address, so its users will prove theirs with a mailed code. Nobody was signed in."
                }
            },
            format!(
                "id: {subject}\nemail: {}\nname: {}",
                email.as_deref().unwrap_or("none"),
                name.as_deref().unwrap_or("none")
            ),
        ),
        TrialReport::Failed(cause) => (
            "The test sign-in failed",
            "Check the provider’s settings, and the callback URL that is registered there.",
            cause,
        ),
    };
    let way_on = Some(Link {
        label: "Back to the console".to_owned(),
        target: format!("{}{back}", visit.site.engine.origin()),
    });
    visit.render(
        &visit.site.brand,
        Language::English,
        MessagePage {
            title: title.to_owned(),
            advice: advice.to_owned(),
            detail: Some(detail),
            way_on,
        },
    )
}

/// A browser that is back from a provider.
pub(crate) struct Homecoming {
    kind: ProviderKind,
    pub(crate) brand: Brand,
    pub(crate) restart: String,
    pub(crate) destination: Destination,
    pub(crate) outcome: Result<Onward, TripRefusal>,
}

pub(crate) enum Onward {
    Finished(Finish),
    /// One of our pages has to come first.
    To(String),
    Shown(Box<Response>),
}

/// A request that no trip fits.
#[derive(Clone, Copy)]
pub(crate) enum Stray {
    Incomplete,
    UnknownState,
}

/// `saml_id` is the provider that the path names.
async fn receive(
    visit: &Visit,
    saml_id: Option<&str>,
    method: Method,
    body: &[u8],
) -> Result<Response, PageError> {
    if let Some(id) = saml_id
        && visit
            .site
            .engine
            .provider(id)
            .await?
            .is_none_or(|provider| provider.kind != ProviderKind::Saml)
    {
        return Ok(unknown_provider(visit));
    }
    Ok(match come_home(visit, saml_id, method, body).await? {
        Err(Stray::Incomplete) if saml_id.is_some() => {
            dead_end(visit, "missing_saml_response", None)
        }
        Err(Stray::Incomplete) => dead_end(visit, "missing_parameters", None),
        Err(Stray::UnknownState) => dead_end(visit, "invalid_state", None),
        Ok(Homecoming { kind, restart, outcome, .. }) => match outcome {
            Ok(Onward::Finished(finish)) => visit.go_on(&finish, &restart),
            Ok(Onward::To(page)) => visit.send_to(&page),
            Ok(Onward::Shown(page)) => *page,
            Err(refusal) => turn_back(visit, kind, &restart, &refusal),
        },
    })
}

pub(crate) async fn come_home(
    visit: &Visit,
    saml_id: Option<&str>,
    method: Method,
    body: &[u8],
) -> Outcome<Homecoming, Stray> {
    let (engine, is_posted, cookies) =
        (&visit.site.engine, method == Method::POST, visit.cookies());
    let reply: Reply =
        form_urlencoded::parse(if is_posted { body } else { visit.query().as_bytes() })
            .into_owned()
            .filter(|(_, value)| !value.is_empty())
            .collect();
    let has = |names: &[&str]| names.iter().any(|name| reply.contains_key(*name));
    let handle = match saml_id {
        Some(_) if has(&["SAMLResponse", PARKED]) => "RelayState",
        None if has(&["state"]) && has(&["code", "error", PARKED]) => "state",
        _ => return Ok(Err(Stray::Incomplete)),
    };
    let state = reply.get(handle).cloned().unwrap_or_default();
    let path = percent_decode_str(visit.uri.path()).decode_utf8_lossy();
    let is_its_path = |trip: &Trip| trip.callback_path() == path;
    let Some(trip) = engine.trip(&state).await?.filter(is_its_path) else {
        return Ok(Err(Stray::UnknownState));
    };
    let (kind, restart, destination) =
        (trip.provider.kind, trip.restart().to_owned(), trip.destination().clone());

    let brand = trip.app.brand.clone();
    let outcome = if is_posted && !trip.is_open_in(cookies.browser.as_ref()) {
        let again = |key: Secret| {
            redirect::with_query(
                visit.uri.path(),
                [(handle, state.as_str()), (PARKED, key.expose())],
            )
        };
        engine.park_reply(&trip, &reply).await?.map(again).map(Onward::To)
    } else if let Some(reply) =
        reply.get(PARKED).map_or(Some(reply.clone()), |key| engine.parked_reply(&trip, key))
    {
        engine.end_trip(trip, &reply, &cookies, &visit.caller).await?.map(|back| match back {
            Return::Finished(finish) => Onward::Finished(finish),
            Return::Tried(report) => Onward::Shown(show_trial(visit, report, &restart).into()),
            Return::NeedsAddress => {
                Onward::To(redirect::with_query(CLAIM_PATH, [("state", state.as_str())]))
            }
        })
    } else {
        Err(TripRefusal::Stale)
    };
    Ok(Ok(Homecoming { kind, brand, restart, destination, outcome }))
}

async fn ask_for_address(visit: &Visit, form: Option<&Bytes>) -> Result<Response, PageError> {
    let state = form_urlencoded::parse(visit.query().as_bytes())
        .find(|(name, _)| name == "state")
        .unwrap_or_default()
        .1;
    let Some(trip) = visit.site.engine.trip(&state).await? else {
        return Ok(dead_end(visit, "invalid_state", None));
    };
    let Some((destination, suggestion)) = trip.claim(visit.cookies().browser.as_ref()) else {
        return Ok(dead_end(visit, "invalid_state", Some(trip.restart())));
    };
    let page = SignIn::new(visit, trip.app.clone(), destination, trip.language(), &visit.fields()?)
        .suggesting(suggestion);
    match form {
        Some(form) => page.submit(form).await,
        None => page.show().await,
    }
}

async fn metadata(visit: &Visit, id: &str) -> Result<Response, PageError> {
    let engine = &visit.site.engine;
    let xml = engine
        .provider(id)
        .await?
        .map(|provider| engine.saml_metadata(&provider))
        .transpose()?
        .flatten();
    Ok(xml.map_or_else(
        || unknown_provider(visit),
        |xml| ([(header::CONTENT_TYPE, "application/samlmetadata+xml")], xml).into_response(),
    ))
}

/// Back to where the trip began. The hosted pages read `notice`, and a custom one reads `error`.
fn turn_back(visit: &Visit, kind: ProviderKind, restart: &str, refusal: &TripRefusal) -> Response {
    let broken = format!("{}_error", kind.protocol());
    let (notice, error, description) = match refusal {
        TripRefusal::Replayed if kind == ProviderKind::Saml => {
            return dead_end(visit, "saml_replay", Some(restart));
        }
        TripRefusal::Stale | TripRefusal::Replayed => {
            return dead_end(visit, "invalid_state", Some(restart));
        }
        TripRefusal::Declined => {
            (Notice::ProviderDeclined, "access_denied", "The sign-in was declined at the provider.")
        }
        TripRefusal::OutsideDomains => (
            Notice::OutsideDomains,
            "access_denied",
            "The account at the provider has no address in its domains.",
        ),
        TripRefusal::Failed => (
            Notice::ProviderFailed,
            broken.as_str(),
            "The provider failed, or its answer was not accepted.",
        ),
        TripRefusal::Gate(refusal @ GateRefusal::Suspended) => {
            (notice_of_refusal(*refusal), "account_disabled", "This account may not sign in.")
        }
        TripRefusal::Gate(refusal) => {
            (notice_of_refusal(*refusal), "access_denied", "This account may not sign in this way.")
        }
    };
    let (notice, (path, query)) = (notice.name(), restart.split_once('?').unwrap_or((restart, "")));
    let added = [("notice", notice.as_str()), ("error", error), ("error_description", description)];
    visit.send_to(&format!(
        "{path}?{}",
        edit_query(query, |name| added.iter().any(|(own, _)| *own == name), added)
    ))
}

pub(crate) fn unknown_provider(visit: &Visit) -> Response {
    let language = visit.language();
    (
        StatusCode::NOT_FOUND,
        word(visit, "not_found", language.not_found_title(), language.not_found(), None),
    )
        .into_response()
}

fn dead_end(visit: &Visit, code: &str, restart: Option<&str>) -> Response {
    let language = visit.language();
    (
        StatusCode::BAD_REQUEST,
        word(visit, code, language.bad_request_title(), language.step_over(), restart),
    )
        .into_response()
}

/// A page for a browser, and for any other caller the error that the cookie API's contract names.
fn word(
    visit: &Visit,
    code: &str,
    title: String,
    advice: String,
    restart: Option<&str>,
) -> Response {
    if !accepts_html(&visit.headers) {
        return Json(json!({ "error": code, "message": advice })).into_response();
    }
    let way_on = Some(Link {
        label: visit.language().start_again(),
        target: restart.unwrap_or(LOGIN_PATH).to_owned(),
    });
    visit.render_plain(MessagePage { title, advice, detail: Some(code.to_owned()), way_on })
}
