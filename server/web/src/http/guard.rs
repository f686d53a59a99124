//! The limits applied to every API: request rate, size, concurrency and time.

use std::{error::Error, sync::Arc, time::Duration};

use axum::{
    body::{Body, Bytes, to_bytes},
    extract::{Request, State},
    http::{header, request::Parts},
    middleware,
    middleware::Next,
    response::Response,
};
use http_body_util::LengthLimitError;
use postern_engine::base::caller::Caller;
use tokio::time::timeout;
use tracing::Instrument;

use super::{AppState, Routes, error::HttpError, intake, open_connections::Connection};

/// The timeout for reading the body, and separately for running the handler.
pub const TIME_LIMIT: Duration = Duration::from_secs(10);

pub(crate) const UPLOAD_PATHS: [&str; 2] = ["/admin/api/users/import", "/admin/users/import"];
pub const UPLOAD_KIB: usize = 16 * 1024;
const UPLOAD_TIME_LIMIT: Duration = Duration::from_mins(5);

/// Converts an HTTP error to a response in an API's own format.
pub type ErrorFormat = fn(HttpError, &Arc<AppState>, &Parts) -> Response;

pub fn guard(routes: Routes, state: &Arc<AppState>, error_format: ErrorFormat) -> Routes {
    routes
        .method_not_allowed_fallback(async || HttpError::MethodNotAllowed)
        .layer(middleware::from_fn_with_state((state.clone(), error_format), answer))
}

async fn answer(
    State((state, error_format)): State<(Arc<AppState>, ErrorFormat)>,
    request: Request,
    next: Next,
) -> Response {
    let (parts, body) = request.into_parts();
    match run_within_limits(&state, parts.clone(), body, next).await {
        Ok(response) => response,
        Err(http_error) => {
            let mut response = error_format(http_error, &state, &parts);
            if let Some(seconds) = http_error.retry_after_seconds() {
                response.headers_mut().insert(header::RETRY_AFTER, seconds.into());
            }
            response
        }
    }
}

async fn run_within_limits(
    state: &AppState,
    parts: Parts,
    body: Body,
    next: Next,
) -> Result<Response, HttpError> {
    let client = parts.extensions.get::<Caller>().and_then(Caller::subscriber);
    if let Some((limit, client)) = state.flood_limit.as_ref().zip(client) {
        limit.check(client).map_err(HttpError::Flood)?;
    }

    let (body, large_place, time_limit) = match parts.uri.path() {
        // Upload handlers read the body themselves, after authenticating the caller.
        path if UPLOAD_PATHS.contains(&path) => (body, None, UPLOAD_TIME_LIMIT),
        _ => {
            let read = timeout(TIME_LIMIT, intake::read(&state.capacity, &parts, body)).await;
            let (bytes, place) = read.map_err(|_| HttpError::BodyIncomplete)??;
            (bytes.into(), place, TIME_LIMIT)
        }
    };
    let places = (state.capacity.for_request()?, large_place);
    let _answering = parts.extensions.get::<Arc<Connection>>().map(Connection::keep);

    // Run the handler in its own task, so that it is not cancelled when the client disconnects, as
    // a browser does on a double click.
    let handler = timeout(time_limit, next.run(Request::from_parts(parts, body)));
    let handler = async move { (handler.await, drop(places)).0 };
    let response = match tokio::spawn(handler.in_current_span()).await {
        Ok(Ok(response)) => response,
        Ok(Err(_)) => {
            tracing::error!("request took too long");
            return Err(HttpError::Unavailable);
        }
        Err(panic) => {
            tracing::error!(%panic, "request failed");
            return Err(HttpError::Internal);
        }
    };
    response.extensions().get::<HttpError>().copied().map_or(Ok(response), Err)
}

pub async fn read_upload(body: Body) -> Result<Bytes, HttpError> {
    to_bytes(body, UPLOAD_KIB * 1024).await.map_err(|error| {
        match error.source().is_some_and(<dyn Error>::is::<LengthLimitError>) {
            true => HttpError::BodyTooLarge(UPLOAD_KIB),
            false => HttpError::BodyIncomplete,
        }
    })
}
