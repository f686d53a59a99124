//! Error pages. None of them redirects to another site.

use std::sync::Arc;

use axum::{
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use postern_app::pages::{Link, MessagePage};
use postern_engine::InternalError;
use postern_models::sign_in::FormReply;

use super::{RequestContext, json_reply};
use crate::http::{AppState, accepts_json, error::HttpError, fields::BadField};

pub enum PageError {
    /// The server's root URL was opened without naming an app.
    NoApp(BadField),
    BadLink(BadField),
    BadForm(BadField),
    /// The user must be redirected to this page first.
    RedirectTo(String),
    HttpError(HttpError),
}

impl From<InternalError> for PageError {
    fn from(error: InternalError) -> Self {
        Self::HttpError(error.into())
    }
}

impl PageError {
    pub(super) fn show(self, ctx: &RequestContext) -> Response {
        let language = ctx.language();
        let (title, advice, field) = match self {
            Self::NoApp(field) => (language.no_app_title(), language.no_app(), field),
            Self::BadLink(field) => (language.bad_link_title(), language.bad_link(), field),
            Self::BadForm(field) => (language.bad_request_title(), language.bad_request(), field),
            Self::RedirectTo(url) => return ctx.send_to(&url),
            Self::HttpError(http_error) => return http_error.into_response(),
        };
        let page = MessagePage { title, advice, detail: Some(field.to_string()), next_link: None };
        (StatusCode::BAD_REQUEST, show(ctx, page)).into_response()
    }
}

pub fn format_http_error(http_error: HttpError, state: &Arc<AppState>, parts: &Parts) -> Response {
    let ctx = RequestContext::new(state, parts);
    let language = ctx.language();
    // Link to the query only, since a path such as `//elsewhere.example` would lead to another
    // site.
    let retry = Some(Link { label: language.try_again(), target: format!("?{}", ctx.query()) });
    let (title, advice, detail, retry) = match http_error {
        HttpError::NotFound => (language.not_found_title(), language.not_found(), None, None),
        HttpError::Flood(_) => (language.slow_down_title(), language.slow_down(), None, retry),
        HttpError::Unavailable | HttpError::Busy | HttpError::Internal => {
            let request = ctx.caller.request_id.as_ref().map(|id| format!("Request {id}"));
            (language.unavailable_title(), language.unavailable(), request, retry)
        }
        _ => (
            language.bad_request_title(),
            language.bad_request(),
            Some(http_error.to_string()),
            retry,
        ),
    };
    (http_error.status(), show(&ctx, MessagePage { title, advice, detail, next_link: retry }))
        .into_response()
}

fn show(ctx: &RequestContext, page: MessagePage) -> Response {
    if accepts_json(&ctx.headers) {
        return json_reply(FormReply::Retry(page.advice));
    }
    ctx.render_plain(page)
}

impl From<postern_engine::Error<Self>> for PageError {
    fn from(error: postern_engine::Error<Self>) -> Self {
        match error {
            postern_engine::Error::Refused(error) => error,
            postern_engine::Error::Internal(error) => error.into(),
        }
    }
}
