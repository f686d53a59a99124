//! The pages that say what went wrong. None of them leaves the site.

use std::sync::Arc;

use axum::{
    Json,
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use postern_app::pages::{Link, MessagePage};
use postern_engine::Fault;
use postern_models::sign_in::FormReply;

use super::Visit;
use crate::http::{Site, accepts_json, fields::BadField, trouble::Trouble};

pub(crate) enum PageError {
    /// Someone opened the server's bare address.
    NoApp(BadField),
    BadLink(BadField),
    BadForm(BadField),
    /// The user has to go to this page first.
    Detour(String),
    Trouble(Trouble),
}

impl From<Fault> for PageError {
    fn from(fault: Fault) -> Self {
        Self::Trouble(fault.into())
    }
}

impl PageError {
    pub(super) fn show(self, visit: &Visit) -> Response {
        let language = visit.language();
        let (title, advice, field) = match self {
            Self::NoApp(field) => (language.no_app_title(), language.no_app(), field),
            Self::BadLink(field) => (language.bad_link_title(), language.bad_link(), field),
            Self::BadForm(field) => (language.bad_request_title(), language.bad_request(), field),
            Self::Detour(url) => return visit.send_to(&url),
            Self::Trouble(trouble) => return trouble.into_response(),
        };
        let page = MessagePage { title, advice, detail: Some(field.to_string()), way_on: None };
        (StatusCode::BAD_REQUEST, show(visit, page)).into_response()
    }
}

pub(super) fn word_trouble(trouble: Trouble, site: &Arc<Site>, parts: &Parts) -> Response {
    let visit = Visit::new(site, parts);
    let language = visit.language();
    // Only the query, since a path such as `//elsewhere.example` would lead off the site.
    let retry = Some(Link { label: language.try_again(), target: format!("?{}", visit.query()) });
    let (title, advice, detail, retry) = match trouble {
        Trouble::NotFound => (language.not_found_title(), language.not_found(), None, None),
        Trouble::Flood(_) => (language.slow_down_title(), language.slow_down(), None, retry),
        Trouble::Unavailable | Trouble::Busy | Trouble::Internal => {
            let request = visit.caller.request_id.as_ref().map(|id| format!("Request {id}"));
            (language.unavailable_title(), language.unavailable(), request, retry)
        }
        _ => {
            (language.bad_request_title(), language.bad_request(), Some(trouble.to_string()), retry)
        }
    };
    (trouble.status(), show(&visit, MessagePage { title, advice, detail, way_on: retry }))
        .into_response()
}

fn show(visit: &Visit, page: MessagePage) -> Response {
    if accepts_json(&visit.headers) {
        return Json(FormReply::Retry(page.advice)).into_response();
    }
    visit.render_plain(page)
}
