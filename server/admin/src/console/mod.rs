//! The console at `/admin`. Pages read from the engine, and forms run the typed commands in
//! `commands`. The user import has its own handler, because it takes a file.

mod action;
mod app_settings;
mod app_users;
mod apps;
mod audit;
mod cells;
mod commands;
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
mod submission;
mod urls;
mod users;

use std::sync::Arc;

use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Request},
    http::StatusCode,
    middleware,
    response::{IntoResponse, Redirect, Response},
    routing::{any, get},
};
use context::Console;
use postern_app::pages::{Link, MessagePage, console::ConsolePage};
use postern_engine::{InternalError, admin::error::AdminError};
use postern_web::{
    http::{
        AppState, Routes,
        error::HttpError,
        fields::BadField,
        guard::{UPLOAD_KIB, guard},
        managing::{API_PATH, format_admin_error},
        same_origin::{mark_private, reject_cross_origin_writes},
    },
    pages::{PageError, RequestContext, account, error::format_http_error},
};

pub const PATH: &str = "/admin";
const NO_PAGE: Stop = Stop::Refused(AdminError::NotFound("There is no such page."));

/// Why a request ended without rendering its page.
enum Stop {
    Refused(AdminError),
    Page(PageError),
    /// A different response, such as a preview.
    Response(Box<Response>),
}

type PageResult = Result<ConsolePage, Stop>;

impl From<AdminError> for Stop {
    fn from(error: AdminError) -> Self {
        Self::Refused(error)
    }
}

impl From<InternalError> for Stop {
    fn from(error: InternalError) -> Self {
        Self::Page(error.into())
    }
}

impl From<BadField> for Stop {
    fn from(field: BadField) -> Self {
        Self::Refused(malformed(field))
    }
}

fn malformed(field: BadField) -> AdminError {
    AdminError::Malformed(field.to_string())
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let show = async |ctx: RequestContext| finish(&ctx, show(&ctx).await);
    let submit =
        async |ctx: RequestContext, body: Bytes| finish(&ctx, action::submit(&ctx, &body).await);
    let upload = async |ctx: RequestContext, request: Request| {
        finish(&ctx, import::upload(&ctx, request).await)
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
        .route_layer(middleware::from_fn_with_state(state.clone(), reject_cross_origin_writes));
    guard(routes, state, format_http_error).layer(middleware::map_response(mark_private))
}

async fn show(ctx: &RequestContext) -> Result<Response, Stop> {
    let console = Console::open(ctx).await?;
    let mut page = build(&console).await?;
    let Some(secrets) = console.parameter("done").and_then(|_| shown_once::panel(ctx)) else {
        return Ok(console.render(page));
    };
    page.panels.insert(0, secrets);
    let mut response = console.render(page);
    shown_once::clear(ctx, &mut response);
    Ok(response)
}

async fn build(console: &Console<'_>) -> PageResult {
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

fn finish(ctx: &RequestContext, outcome: Result<Response, Stop>) -> Response {
    let refusal = match outcome {
        Ok(response) => return response,
        Err(Stop::Response(response)) => return *response,
        Err(Stop::Page(error)) => return ctx.answer(Err(error)),
        Err(Stop::Refused(refusal)) => refusal,
    };
    let (status, advice) = match format_admin_error(refusal) {
        Ok(formatted) => formatted,
        Err(error) => return HttpError::from(error).into_response(),
    };
    let title = match status {
        StatusCode::FORBIDDEN => "You can’t open this",
        StatusCode::NOT_FOUND => "Not found",
        _ => "That didn’t work",
    };
    let (label, target) = if ctx.uri.path() == PATH {
        ("Your account", account::PATH)
    } else {
        ("Back to the console", PATH)
    };
    let next_link = Some(Link { label: label.to_owned(), target: target.to_owned() });
    (
        status,
        context::in_english(
            ctx,
            MessagePage { title: title.to_owned(), advice, detail: None, next_link },
        ),
    )
        .into_response()
}
