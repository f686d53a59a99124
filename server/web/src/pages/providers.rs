//! Upstream login: the redirect to an identity provider, and its callback.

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
    Error::Refused,
    InternalError, Outcome, OutcomeExt,
    base::{redirect, secrets::Secret},
    flows::{
        destination::{Destination, LoginResult},
        upstream::{
            Reply, Return, TrialReport, UpstreamLogin, UpstreamRedirect, UpstreamRefusal,
            UpstreamRequest,
        },
    },
    policy::access::AccessDenial,
    records::providers::{CALLBACK_PATH, Provider},
};
use postern_locales::Language;
use postern_models::{Brand, provider::ProviderKind, sign_in::Notice};
use serde_json::json;

use super::{
    FormTarget, LOGIN_PATH, PageError, RequestContext, Submission, notices::notice_of_refusal,
    sign_in::SignIn,
};
use crate::http::{Routes, accepts_html, fields::edit_query};

const CLAIM_PATH: &str = "/login/address";
const PARKED: &str = "parked";

pub(super) const FORM_TARGET: FormTarget =
    FormTarget { path: CLAIM_PATH, submit: |ctx, form| Box::pin(ask_for_address(ctx, Some(form))) };

/// Returns the callback routes, which accept forms from other sites.
pub fn callbacks() -> Routes {
    let oauth = async |ctx: RequestContext, method: Method, body: Bytes| {
        ctx.answer(receive(&ctx, None, method, &body).await)
    };
    let saml = async |ctx: RequestContext, Path(id): Path<String>, method: Method, body: Bytes| {
        ctx.answer(receive(&ctx, Some(&id), method, &body).await)
    };
    Router::new()
        .route(CALLBACK_PATH, get(oauth).post(oauth))
        .route("/oidc/{id}/callback", get(oauth).post(oauth))
        .route("/saml/{id}/acs", get(saml).post(saml))
}

pub(super) fn routes() -> Routes {
    let claim = async |ctx: RequestContext, method: Method, body: Bytes| {
        ctx.answer(
            ask_for_address(&ctx, (method == Method::POST).then_some(Submission::Post(&body)))
                .await,
        )
    };
    Router::new().route(CLAIM_PATH, get(claim).post(claim)).route(
        "/saml/{id}/metadata",
        get(async |ctx: RequestContext, Path(id): Path<String>| {
            ctx.answer(metadata(&ctx, &id).await)
        }),
    )
}

pub fn upstream_login_url(provider: &Provider, return_url: &str) -> String {
    redirect::with_query(&provider.login_path(), [("returnUrl", return_url)])
}

pub async fn start_upstream_login(
    ctx: &RequestContext,
    plan: UpstreamRequest<'_>,
) -> Result<Response, InternalError> {
    let provider = plan.provider;
    let app = plan.login_context.app;
    let language = plan.login_context.language;
    let restart = plan.restart;
    let browser = ctx.browser_or_new();
    let mut response =
        match ctx.state.engine.upstream.begin_login(plan, &browser).await.catch_refusal()? {
            Ok(redirect) => leave(ctx, redirect, &app.brand, language, &provider.name),
            Err(refusal) => redirect_with_error(ctx, provider.kind, restart, &refusal),
        };
    ctx.mark_browser(&mut response, &browser);
    Ok(response)
}

pub fn leave(
    ctx: &RequestContext,
    redirect: UpstreamRedirect,
    brand: &Brand,
    language: Language,
    name: &str,
) -> Response {
    match redirect {
        UpstreamRedirect::Redirect(url) => Redirect::to(&url).into_response(),
        UpstreamRedirect::Post { action, fields } => ctx.render(
            brand,
            language,
            FormPostPage { title: language.continue_with(name), action, fields },
        ),
    }
}

/// Shows the result of an admin's test sign-in. `back` is the console page to return to.
pub fn show_test_result(ctx: &RequestContext, report: TrialReport, back: &str) -> Response {
    let (title, advice, detail) = match report {
        TrialReport::Worked { subject, email, name, is_verified } => (
            "The provider works",
            match is_verified {
                true => "It vouched for this address. Nobody was signed in.",
                false => {
                    "It gave no verified email address, so its users will verify theirs with a mailed code. Nobody was signed in."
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
    let next_link = Some(Link {
        label: "Back to the console".to_owned(),
        target: format!("{}{back}", ctx.state.engine.directory.origin()),
    });
    ctx.render(
        &ctx.state.brand,
        Language::English,
        MessagePage {
            title: title.to_owned(),
            advice: advice.to_owned(),
            detail: Some(detail),
            next_link,
        },
    )
}

/// The result of a provider's callback.
pub struct CallbackResult {
    kind: ProviderKind,
    pub brand: Brand,
    pub restart: String,
    pub destination: Destination,
    pub outcome: Result<CallbackNext, UpstreamRefusal>,
}

pub enum CallbackNext {
    Finished(LoginResult),
    /// Redirect to one of the hosted pages first.
    To(String),
    Shown(Box<Response>),
}

/// Why a callback matches no upstream login.
#[derive(Clone, Copy)]
pub enum UnmatchedCallback {
    Incomplete,
    UnknownState,
}

/// Handles a provider's callback. `saml_id` is the provider id in the path of a SAML callback.
async fn receive(
    ctx: &RequestContext,
    saml_id: Option<&str>,
    method: Method,
    body: &[u8],
) -> Result<Response, PageError> {
    if let Some(id) = saml_id
        && ctx
            .state
            .engine
            .providers
            .find(id)
            .await?
            .is_none_or(|provider| provider.kind != ProviderKind::Saml)
    {
        return Ok(unknown_provider(ctx));
    }
    Ok(match handle_callback(ctx, saml_id, method, body).await.catch_refusal()? {
        Err(UnmatchedCallback::Incomplete) if saml_id.is_some() => {
            error_page(ctx, "missing_saml_response", None)
        }
        Err(UnmatchedCallback::Incomplete) => error_page(ctx, "missing_parameters", None),
        Err(UnmatchedCallback::UnknownState) => error_page(ctx, "invalid_state", None),
        Ok(CallbackResult { kind, restart, outcome, .. }) => match outcome {
            Ok(CallbackNext::Finished(result)) => ctx.continue_login(&result, &restart),
            Ok(CallbackNext::To(page)) => ctx.send_to(&page),
            Ok(CallbackNext::Shown(page)) => *page,
            Err(refusal) => redirect_with_error(ctx, kind, &restart, &refusal),
        },
    })
}

pub async fn handle_callback(
    ctx: &RequestContext,
    saml_id: Option<&str>,
    method: Method,
    body: &[u8],
) -> Outcome<CallbackResult, UnmatchedCallback> {
    let engine = &ctx.state.engine;
    let is_posted = method == Method::POST;
    let cookies = ctx.cookies();
    let reply: Reply =
        form_urlencoded::parse(if is_posted { body } else { ctx.query().as_bytes() })
            .into_owned()
            .filter(|(_, value)| !value.is_empty())
            .collect();
    let has = |names: &[&str]| names.iter().any(|name| reply.contains_key(*name));
    let handle = match saml_id {
        Some(_) if has(&["SAMLResponse", PARKED]) => "RelayState",
        None if has(&["state"]) && has(&["code", "error", PARKED]) => "state",
        _ => return Err(Refused(UnmatchedCallback::Incomplete)),
    };
    let state = reply.get(handle).cloned().unwrap_or_default();
    let path = percent_decode_str(ctx.uri.path()).decode_utf8_lossy();
    let is_its_path = |upstream_login: &UpstreamLogin| upstream_login.callback_path() == path;
    let Some(upstream_login) = engine.upstream.find_login(&state).await?.filter(is_its_path) else {
        return Err(Refused(UnmatchedCallback::UnknownState));
    };
    let kind = upstream_login.provider.kind;
    let restart = upstream_login.restart().to_owned();
    let destination = upstream_login.destination().clone();

    let brand = upstream_login.app.brand.clone();
    let outcome = if is_posted && !upstream_login.is_open_in(cookies.browser.as_ref()) {
        let again = |key: Secret| {
            redirect::with_query(ctx.uri.path(), [(handle, state.as_str()), (PARKED, key.expose())])
        };
        engine
            .upstream
            .park_reply(&upstream_login, &reply)
            .await
            .catch_refusal()?
            .map(again)
            .map(CallbackNext::To)
    } else if let Some(reply) = reply
        .get(PARKED)
        .map_or(Some(reply.clone()), |key| engine.upstream.parked_reply(&upstream_login, key))
    {
        engine
            .upstream
            .finish_login(upstream_login, &reply, &cookies, &ctx.caller)
            .await
            .catch_refusal()?
            .map(|back| match back {
                Return::Finished(result) => CallbackNext::Finished(result),
                Return::Tried(report) => {
                    CallbackNext::Shown(show_test_result(ctx, report, &restart).into())
                }
                Return::NeedsAddress => {
                    CallbackNext::To(redirect::with_query(CLAIM_PATH, [("state", state.as_str())]))
                }
            })
    } else {
        Err(UpstreamRefusal::Stale)
    };
    Ok(CallbackResult { kind, brand, restart, destination, outcome })
}

async fn ask_for_address(
    ctx: &RequestContext,
    form: Option<Submission<'_>>,
) -> Result<Response, PageError> {
    let state = form_urlencoded::parse(ctx.query().as_bytes())
        .find(|(name, _)| name == "state")
        .unwrap_or_default()
        .1;
    let Some(upstream_login) = ctx.state.engine.upstream.find_login(&state).await? else {
        return Ok(error_page(ctx, "invalid_state", None));
    };
    let Some((destination, suggestion)) = upstream_login.claim(ctx.cookies().browser.as_ref())
    else {
        return Ok(error_page(ctx, "invalid_state", Some(upstream_login.restart())));
    };
    let page = SignIn::new(
        ctx,
        upstream_login.app.clone(),
        destination,
        upstream_login.language(),
        &ctx.fields()?,
    )
    .suggesting(suggestion);
    match form {
        Some(form) => page.submit(form).await,
        None => page.show().await,
    }
}

async fn metadata(ctx: &RequestContext, id: &str) -> Result<Response, PageError> {
    let engine = &ctx.state.engine;
    let xml = engine
        .providers
        .find(id)
        .await?
        .map(|provider| engine.upstream.saml_metadata(&provider))
        .transpose()?
        .flatten();
    Ok(xml.map_or_else(
        || unknown_provider(ctx),
        |xml| ([(header::CONTENT_TYPE, "application/samlmetadata+xml")], xml).into_response(),
    ))
}

/// Redirects to where the upstream login began, with the error. The hosted pages read `notice`, and
/// a custom UI reads `error`.
fn redirect_with_error(
    ctx: &RequestContext,
    kind: ProviderKind,
    restart: &str,
    refusal: &UpstreamRefusal,
) -> Response {
    let broken = format!("{}_error", kind.protocol());
    let (notice, error, description) = match refusal {
        UpstreamRefusal::Replayed if kind == ProviderKind::Saml => {
            return error_page(ctx, "saml_replay", Some(restart));
        }
        UpstreamRefusal::Stale | UpstreamRefusal::Replayed => {
            return error_page(ctx, "invalid_state", Some(restart));
        }
        UpstreamRefusal::Declined => {
            (Notice::ProviderDeclined, "access_denied", "The sign-in was declined at the provider.")
        }
        UpstreamRefusal::OutsideDomains => (
            Notice::OutsideDomains,
            "access_denied",
            "The account at the provider has no address in its domains.",
        ),
        UpstreamRefusal::Failed => (
            Notice::ProviderFailed,
            broken.as_str(),
            "The provider failed, or its answer was not accepted.",
        ),
        UpstreamRefusal::Denied(refusal @ AccessDenial::Suspended) => {
            (notice_of_refusal(*refusal), "account_disabled", "This account may not sign in.")
        }
        UpstreamRefusal::Denied(refusal) => {
            (notice_of_refusal(*refusal), "access_denied", "This account may not sign in this way.")
        }
    };
    let notice = notice.name();
    let (path, query) = restart.split_once('?').unwrap_or((restart, ""));
    let added = [("notice", notice.as_str()), ("error", error), ("error_description", description)];
    ctx.send_to(&format!(
        "{path}?{}",
        edit_query(query, |name| added.iter().any(|(own, _)| *own == name), added)
    ))
}

pub fn unknown_provider(ctx: &RequestContext) -> Response {
    let language = ctx.language();
    (
        StatusCode::NOT_FOUND,
        format_error(ctx, "not_found", language.not_found_title(), language.not_found(), None),
    )
        .into_response()
}

fn error_page(ctx: &RequestContext, code: &str, restart: Option<&str>) -> Response {
    let language = ctx.language();
    (
        StatusCode::BAD_REQUEST,
        format_error(ctx, code, language.bad_request_title(), language.step_over(), restart),
    )
        .into_response()
}

/// Formats an error: a page for a browser, or the Authagonal API's error code for any other caller.
fn format_error(
    ctx: &RequestContext,
    code: &str,
    title: String,
    advice: String,
    restart: Option<&str>,
) -> Response {
    if !accepts_html(&ctx.headers) {
        return Json(json!({ "error": code, "message": advice })).into_response();
    }
    let next_link = Some(Link {
        label: ctx.language().start_again(),
        target: restart.unwrap_or(LOGIN_PATH).to_owned(),
    });
    ctx.render_plain(MessagePage { title, advice, detail: Some(code.to_owned()), next_link })
}
