//! The limits in front of each door: request rate, body size and time.

use std::{error::Error, sync::Arc, time::Duration};

use axum::{
    body::{Body, to_bytes},
    extract::{Request, State},
    http::{header, request::Parts},
    middleware::{self, Next},
    response::Response,
};
use http_body_util::LengthLimitError;
use postern_engine::Caller;
use tokio::time::timeout;
use tracing::Instrument;

use super::{Routes, Site, trouble::Trouble};

const BODY_KIB: usize = 64;
/// An assertion lists all of a user's groups.
const SAML_BODY_KIB: usize = 512;
/// For the body to arrive, and again for the answer.
pub(super) const TIME_LIMIT: Duration = Duration::from_secs(10);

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

    let kib = if parts.uri.path().starts_with("/saml/") { SAML_BODY_KIB } else { BODY_KIB };
    let body = match timeout(TIME_LIMIT, to_bytes(body, kib * 1024)).await {
        Ok(Ok(bytes)) => Body::from(bytes),
        Ok(Err(error)) if error.source().is_some_and(<dyn Error>::is::<LengthLimitError>) => {
            return Err(Trouble::BodyTooLarge(kib));
        }
        _ => return Err(Trouble::BodyIncomplete),
    };

    // In a task of its own, a handler is not cut short when its client hangs up, as a browser does
    // on a double click.
    let handler = timeout(TIME_LIMIT, next.run(Request::from_parts(parts, body)));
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
