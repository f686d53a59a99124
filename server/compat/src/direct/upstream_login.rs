//! The browser redirects of an upstream login: to the identity provider, to the callback, and on to
//! the app.

use std::sync::Arc;

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::{Link, MessagePage};
use postern_engine::{
    InternalError, OutcomeExt,
    flows::{
        destination::{Destination, LoginContext, LoginResult},
        upstream::{UpstreamRefusal, UpstreamRequest},
    },
    records::{apps::App, providers::Provider},
};
use postern_models::{
    Brand,
    sign_in::{Notice, Progress},
};
use postern_web::{
    api::input::{Input, QueryString},
    http::fields::edit_query,
    pages::{
        LOGIN_PATH, RequestContext, link,
        notices::{notice_message, notice_of_refusal},
        providers,
        providers::{CallbackNext, CallbackResult, UnmatchedCallback},
    },
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Call, DirectApi, Error};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Handover {
    code: String,
}

/// Why a provider's callback ends without tokens.
pub(crate) enum CallbackError {
    UnmatchedCallback(UnmatchedCallback),
    Refused {
        refusal: UpstreamRefusal,
        brand: Brand,
        restart: String,
        redirect_uri: Option<String>,
    },
}

/// Redirects to the identity provider. The callback URL is this route's path, without any trailing
/// `/start`, followed by `/callback`.
pub(crate) async fn start_upstream_login(
    call: &Call,
    app: &Arc<App>,
    provider: &Provider,
    destination: &Destination,
) -> Result<Response, Error> {
    let ctx = &call.ctx;
    let own_query = edit_query(
        ctx.query(),
        |name| ["notice", "error", "error_description"].contains(&name),
        [],
    );
    let path = ctx.uri.path();
    let restart = format!("{}?{own_query}", ctx.uri.path());
    // A failed hosted step returns here with a notice. Show it, because redirecting to the provider
    // again could loop.
    if let Ok(query) = ctx.fields()
        && let Ok(Progress { notice: Some(notice), .. }) = query.read()
    {
        return Ok(explain(ctx, &app.brand, notice, restart));
    }
    let parent = path.trim_end_matches("/start").rsplit_once('/').unwrap_or_default().0;
    let callback_path = &format!("{parent}/{}/callback", provider.listed_as());
    let login_context = LoginContext {
        app,
        api: call.engine().profiles.get(destination.api()),
        destination,
        language: ctx.language(),
        cookies: &ctx.cookies(),
        caller: &ctx.caller,
    };
    Ok(providers::start_upstream_login(
        ctx,
        UpstreamRequest {
            provider,
            login_context,
            restart: &restart,
            hint: None,
            callback_path,
            owner: None,
        },
    )
    .await?)
}

pub(crate) async fn handle_callback(call: &Call, direct_api: DirectApi) -> Result<Callback, Error> {
    let handled =
        providers::handle_callback(&call.ctx, None, call.method.clone(), &call.bytes).await;
    let CallbackResult { brand, restart, destination, outcome, .. } = match handled
        .catch_refusal()?
    {
        Ok(callback) => callback,
        Err(unmatched) => return Ok(Callback::Failed(CallbackError::UnmatchedCallback(unmatched))),
    };
    Ok(match outcome {
        Ok(CallbackNext::Finished(result)) => {
            Callback::Answered(continue_login(call, direct_api, &result, &restart).await?)
        }
        Ok(CallbackNext::To(page)) => Callback::Answered(call.ctx.send_to(&page)),
        Ok(CallbackNext::Shown(page)) => Callback::Answered(*page),
        Err(UpstreamRefusal::Stale | UpstreamRefusal::Replayed) => {
            Callback::Failed(CallbackError::UnmatchedCallback(UnmatchedCallback::UnknownState))
        }
        Err(refusal) => {
            let redirect_uri =
                destination.delivery().and_then(|delivery| delivery.redirect_uri.clone());
            Callback::Failed(CallbackError::Refused { refusal, brand, restart, redirect_uri })
        }
    })
}

/// Redirects to the app with its tokens, or to the hosted page for the next step.
pub(crate) async fn continue_login(
    call: &Call,
    direct_api: DirectApi,
    result: &LoginResult,
    restart: &str,
) -> Result<Response, Error> {
    if !matches!(result, LoginResult::Complete { code: Some(_), .. }) {
        return Ok(call.ctx.continue_login(result, restart));
    }
    let mut response =
        (direct_api.deliver_tokens)(&call.ctx, &call.tokens_of(direct_api.api, result).await?)?;
    call.ctx.keep_cookies(&mut response, result);
    Ok(response)
}

/// Redeems the code and delivers the tokens to the app. A hosted page redirects here after the last
/// step.
pub(crate) async fn deliver_tokens<const REQUIRED: bool>(
    call: &Call,
    direct_api: DirectApi,
    query: &Input<Handover, QueryString, REQUIRED>,
) -> Result<Response, Error> {
    let Handover { code } = query.read()?;
    let ctx = &call.ctx;
    let delivered = call.engine().tokens.redeem(direct_api.api, code.into(), call.caller()).await?;
    let invalid =
        || Ok::<_, InternalError>(link::gone(ctx, &ctx.state.brand, ctx.language(), None));
    Ok(delivered.map_or_else(invalid, |delivered| (direct_api.deliver_tokens)(ctx, &delivered))?)
}

/// How a provider's callback ends. Each API reports a failure in its own way.
pub(crate) enum Callback {
    Answered(Response),
    Failed(CallbackError),
}

impl CallbackError {
    /// Renders an error page with a link to start again.
    pub(crate) fn show(self, ctx: &RequestContext) -> Response {
        let Self::Refused { refusal, brand, restart, .. } = self else {
            return explain(ctx, &ctx.state.brand, Notice::Expired, LOGIN_PATH.to_owned());
        };
        let notice = match refusal {
            UpstreamRefusal::Declined => Notice::ProviderDeclined,
            UpstreamRefusal::OutsideDomains => Notice::OutsideDomains,
            UpstreamRefusal::Denied(refusal) => notice_of_refusal(refusal),
            _ => Notice::ProviderFailed,
        };
        explain(ctx, &brand, notice, restart)
    }
}

pub(crate) fn explain(
    ctx: &RequestContext,
    brand: &Brand,
    notice: Notice,
    restart: String,
) -> Response {
    let language = ctx.language();
    let name = &brand.name;
    let (status, advice) = match notice {
        Notice::Expired => (StatusCode::BAD_REQUEST, language.step_over()),
        Notice::AwaitsApproval => (StatusCode::FORBIDDEN, language.awaits_approval(name)),
        Notice::NotInvited => (StatusCode::FORBIDDEN, language.not_invited(name)),
        Notice::Blocked => (StatusCode::FORBIDDEN, language.login_blocked()),
        Notice::Refused => (StatusCode::FORBIDDEN, language.login_refused(name)),
        other => (
            StatusCode::BAD_REQUEST,
            notice_message(language, other).unwrap_or_else(|| language.login_refused(name)),
        ),
    };
    let title = if notice == Notice::AwaitsApproval {
        language.approval_title()
    } else {
        language.bad_request_title()
    };
    let next_link = Some(Link { label: language.start_again(), target: restart });
    (status, ctx.render(brand, language, MessagePage { title, advice, detail: None, next_link }))
        .into_response()
}
