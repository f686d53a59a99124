//! `/admin`. A page reads from the engine, and each of its forms stands for one call of the management
//! API. So the console can do nothing that the API would refuse, and is audited like it. Only the
//! upload of users has a handler of its own.

mod action;
mod app_settings;
mod app_users;
mod apps;
mod audit;
mod cells;
mod context;
mod fields;
mod import;
mod keys;
mod organization_settings;
mod organizations;
mod overview;
mod previews;
mod providers;
mod shown_once;
mod snippets;
mod users;

use std::sync::Arc;

use axum::{
    Extension, Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Request},
    http::StatusCode,
    middleware,
    response::{IntoResponse, Redirect, Response},
    routing::{any, get},
};
use postern_app::pages::{Link, MessagePage, console::ConsolePage};
use postern_engine::{Fault, admin::AdminError};

use super::{PageError, Visit, account, error::word_trouble};
use crate::http::{
    Routes, Site,
    fields::BadField,
    guard::{UPLOAD_KIB, guard},
    managing::{API_PATH, word_admin_error},
    same_origin::{mark_private, refuse_foreign_writes},
    trouble::Trouble,
};
use context::Console;

pub(crate) const PATH: &str = "/admin";
const NO_PAGE: Stop = Stop::Refused(AdminError::NotFound("There is no such page."));

/// Why a request ends without its page.
enum Stop {
    Refused(AdminError),
    Page(PageError),
    /// It has another answer, such as a preview.
    Instead(Box<Response>),
}

type Built = Result<ConsolePage, Stop>;

impl From<AdminError> for Stop {
    fn from(error: AdminError) -> Self {
        Self::Refused(error)
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Page(fault.into())
    }
}

impl From<BadField> for Stop {
    fn from(field: BadField) -> Self {
        Self::Refused(AdminError::Malformed(field.to_string()))
    }
}

/// `api` has the management API's handlers.
pub(crate) fn routes(site: &Arc<Site>, api: Routes) -> Routes {
    let show = async |visit: Visit| finish(&visit, show(&visit).await);
    let submit = async |visit: Visit, Extension(api): Extension<Router>, form: Bytes| {
        finish(&visit, action::submit(&visit, api, &form).await)
    };
    let upload = async |visit: Visit, request: Request| {
        finish(&visit, import::upload(&visit, request).await)
    };
    let routes = Router::new()
        .route(PATH, get(show))
        .route("/admin/", get(async || Redirect::to(PATH)))
        .route(API_PATH, any(async || Redirect::to("/openapi.json")))
        .route(
            "/admin/users/import",
            get(show).post(upload).layer(DefaultBodyLimit::max(UPLOAD_KIB * 1024)),
        )
        .route("/admin/{*page}", get(show).post(submit))
        .layer(Extension(api.with_state::<()>(site.clone())))
        .route_layer(middleware::from_fn_with_state(site.clone(), refuse_foreign_writes));
    guard(routes, site, word_trouble).layer(middleware::map_response(mark_private))
}

async fn show(visit: &Visit) -> Result<Response, Stop> {
    let console = Console::open(visit).await?;
    let mut page = build(&console).await?;
    let Some(secrets) = console.parameter("done").and_then(|_| shown_once::panel(visit)) else {
        return Ok(console.render(page));
    };
    page.panels.insert(0, secrets);
    let mut response = console.render(page);
    shown_once::forget(visit, &mut response);
    Ok(response)
}

async fn build(console: &Console<'_>) -> Built {
    let segments = console.segments();
    match &segments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => overview::page(console).await,
        ["apps"] => apps::list(console).await,
        ["new-app"] => app_settings::new(console).await,
        ["apps", id, rest @ ..] => apps::one(console, id, rest).await,
        ["users"] => users::list(console).await,
        ["users", "import"] => import::page(console).await,
        ["users", id] => users::one(console, id).await,
        ["organizations"] => organizations::list(console).await,
        ["organizations", slug, rest @ ..] => organizations::one(console, slug, rest).await,
        ["providers", rest @ ..] => providers::of_operator(console, rest).await,
        ["keys"] => keys::page(console).await,
        ["audit"] => audit::page(console).await,
        _ => Err(NO_PAGE),
    }
}

fn finish(visit: &Visit, outcome: Result<Response, Stop>) -> Response {
    let refusal = match outcome {
        Ok(response) => return response,
        Err(Stop::Instead(response)) => return *response,
        Err(Stop::Page(error)) => return visit.answer(Err(error)),
        Err(Stop::Refused(refusal)) => refusal,
    };
    let (status, advice) = match word_admin_error(refusal) {
        Ok(worded) => worded,
        Err(fault) => return Trouble::from(fault).into_response(),
    };
    let title = match status {
        StatusCode::FORBIDDEN => "You can’t open this",
        StatusCode::NOT_FOUND => "Not found",
        _ => "That didn’t work",
    };
    let (label, target) = if visit.uri.path() == PATH {
        ("Your account", account::PATH)
    } else {
        ("Back to the console", PATH)
    };
    let way_on = Some(Link { label: label.to_owned(), target: target.to_owned() });
    (
        status,
        context::in_english(
            visit,
            MessagePage { title: title.to_owned(), advice, detail: None, way_on },
        ),
    )
        .into_response()
}
