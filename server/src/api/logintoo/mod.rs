//! The Logintoo API, version 2026-06.

mod claims;
mod error;
mod login;
mod page;
mod token;

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::{HeaderValue, Method, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{any, get, post},
};
use postern_engine::{apps::Door, keys::CACHE_LIFETIME};

use crate::{
    http::{Routes, Site, guard::guard, trouble::Trouble},
    pages::Visit,
};

const DOOR: Door = Door::Logintoo;
const OK: &str = "200 OK";

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = Router::new()
        .route("/2026-06/auth", post(login::auth).options(preflight("POST, OPTIONS")))
        .route("/2026-06/otp", post(login::otp).options(preflight("POST, OPTIONS")))
        .route(
            "/2026-06/token",
            post(token::exchange)
                .patch(token::refresh)
                .delete(token::log_out)
                .options(preflight("POST, PATCH, DELETE, OPTIONS")),
        )
        .route("/2026-06/.well-known/jwks.json", get(jwks).options(preflight("GET, OPTIONS")))
        .route("/2026-06/{*rest}", any(async || Trouble::NotFound));
    guard(routes, site, error::word_trouble).layer(middleware::from_fn(common_headers))
}

pub(crate) fn pages() -> Routes {
    let page = get(page::show).post(page::submit);
    Router::new().route("/", page.clone()).route("/2026-06", page.clone()).route("/2026-06/", page)
}

async fn jwks(Visit { site, .. }: Visit) -> Result<impl IntoResponse, Trouble> {
    if !site.engine.is_open(DOOR).await {
        return Err(Trouble::NotFound);
    }
    Ok(super::rsa_key_set(&site.engine, CACHE_LIFETIME).await)
}

fn preflight(methods: &'static str) -> impl Fn() -> std::future::Ready<Response> + Clone {
    move || {
        let headers = [
            (header::ACCESS_CONTROL_ALLOW_METHODS, methods),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type, Accept, Authorization, *"),
            (header::ACCESS_CONTROL_MAX_AGE, "7200"),
        ];
        std::future::ready((StatusCode::NO_CONTENT, headers).into_response())
    }
}

async fn common_headers(request: Request, next: Next) -> Response {
    let is_preflight = request.method() == Method::OPTIONS;
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    if !is_preflight {
        headers.insert(
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            HeaderValue::from_static("Retry-After, X-Request-Id"),
        );
    }
    super::forbid_caching_by_default(headers);
    response
}
