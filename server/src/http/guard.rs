//! The limits in front of each door: request rate, size, capacity and time.

use std::{error::Error, sync::Arc, time::Duration};

use axum::{
    body::{Body, Bytes, to_bytes},
    extract::{Request, State},
    http::{header, request::Parts},
    middleware::{self, Next},
    response::Response,
};
use http_body_util::LengthLimitError;
use postern_engine::Caller;
use tokio::time::timeout;
use tracing::Instrument;

use super::{Routes, Site, intake, open_connections::Connection, trouble::Trouble};

/// For the body to arrive, and again for the answer.
pub(crate) const TIME_LIMIT: Duration = Duration::from_secs(10);

pub(crate) const UPLOAD_PATHS: [&str; 2] = ["/admin/api/users/import", "/admin/users/import"];
pub(crate) const UPLOAD_KIB: usize = 16 * 1024;
const UPLOAD_TIME_LIMIT: Duration = Duration::from_mins(5);

/// Puts a trouble into a door's own format.
pub(crate) type Wording = fn(Trouble, &Arc<Site>, &Parts) -> Response;

pub(crate) fn guard(routes: Routes, site: &Arc<Site>, wording: Wording) -> Routes {
    routes
        .method_not_allowed_fallback(async || Trouble::MethodNotAllowed)
        .layer(middleware::from_fn_with_state((site.clone(), wording), answer))
}

async fn answer(
    State((site, wording)): State<(Arc<Site>, Wording)>,
    request: Request,
    next: Next,
) -> Response {
    let (parts, body) = request.into_parts();
    match run_within_limits(&site, parts.clone(), body, next).await {
        Ok(response) => response,
        Err(trouble) => {
            let mut response = wording(trouble, &site, &parts);
            if let Some(seconds) = trouble.retry_after_seconds() {
                response.headers_mut().insert(header::RETRY_AFTER, seconds.into());
            }
            response
        }
    }
}

async fn run_within_limits(
    site: &Site,
    parts: Parts,
    body: Body,
    next: Next,
) -> Result<Response, Trouble> {
    let client = parts.extensions.get::<Caller>().and_then(Caller::subscriber);
    if let Some((limit, client)) = site.flood_limit.as_ref().zip(client) {
        limit.check(client).map_err(Trouble::Flood)?;
    }

    let (body, large_place, time_limit) = match parts.uri.path() {
        // Their handlers read the body, once they know who sends it.
        path if UPLOAD_PATHS.contains(&path) => (body, None, UPLOAD_TIME_LIMIT),
        _ => {
            let read = timeout(TIME_LIMIT, intake::read(&site.capacity, &parts, body)).await;
            let (bytes, place) = read.map_err(|_| Trouble::BodyIncomplete)??;
            (bytes.into(), place, TIME_LIMIT)
        }
    };
    let places = (site.capacity.for_request()?, large_place);
    let _answering = parts.extensions.get::<Arc<Connection>>().map(Connection::keep);

    // In a task of its own, a handler is not cut short when its client hangs up, as a browser does
    // on a double click.
    let handler = timeout(time_limit, next.run(Request::from_parts(parts, body)));
    let handler = async move { (handler.await, drop(places)).0 };
    let response = match tokio::spawn(handler.in_current_span()).await {
        Ok(Ok(response)) => response,
        Ok(Err(_)) => {
            tracing::error!("request took too long");
            return Err(Trouble::Unavailable);
        }
        Err(panic) => {
            tracing::error!(%panic, "request failed");
            return Err(Trouble::Internal);
        }
    };
    response.extensions().get::<Trouble>().copied().map_or(Ok(response), Err)
}

pub(crate) async fn read_upload(body: Body) -> Result<Bytes, Trouble> {
    to_bytes(body, UPLOAD_KIB * 1024).await.map_err(|error| {
        match error.source().is_some_and(<dyn Error>::is::<LengthLimitError>) {
            true => Trouble::BodyTooLarge(UPLOAD_KIB),
            false => Trouble::BodyIncomplete,
        }
    })
}
