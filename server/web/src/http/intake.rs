//! Reads a request's body, within the limits on size.

use axum::{
    body::{Body, Bytes},
    http::request::Parts,
};
use http_body_util::BodyExt;
use memchr::memchr2_iter;

use super::{
    capacity::{Capacity, Permit},
    error::HttpError,
};

pub(super) const HEAD_KIB: usize = 64;
const BODY_KIB: usize = 64;
/// SAML gets a higher limit, because an assertion lists all of a user's groups.
const SAML_BODY_KIB: usize = 512;
/// The limit on form or JSON values in a request. A parsed value can use a hundred times the memory
/// of its text, so a byte limit is not enough.
pub(super) const MAX_VALUES: usize = 2000;
/// A request with more bytes or values than these counts as large.
const LARGE_REQUEST_BYTES: usize = 16 * 1024;
const LARGE_REQUEST_VALUES: usize = 200;

/// Reads the body. For a large request, also returns a permit that must be held until the response
/// is ready.
pub(super) async fn read(
    capacity: &Capacity,
    parts: &Parts,
    mut body: Body,
) -> Result<(Bytes, Option<Permit>), HttpError> {
    let kib = if parts.uri.path().starts_with("/saml/") { SAML_BODY_KIB } else { BODY_KIB };
    let query = parts.uri.query().unwrap_or_default().as_bytes();
    let head = parts.uri.path().len()
        + query.len()
        + parts.headers.values().map(|value| value.len()).sum::<usize>();
    // hyper checks its own limit only between reads, so a larger head can get past it.
    if head > HEAD_KIB * 1024 {
        return Err(HttpError::HeadTooLarge);
    }
    let (mut bytes, mut values, mut place) = (Vec::new(), values_in(query), None);
    loop {
        if bytes.len() > kib * 1024 {
            return Err(HttpError::BodyTooLarge(kib));
        }
        if values > MAX_VALUES {
            return Err(HttpError::TooManyValues);
        }
        if place.is_none()
            && (head + bytes.len() > LARGE_REQUEST_BYTES || values > LARGE_REQUEST_VALUES)
        {
            place = Some(capacity.for_large_request()?);
        }
        let Some(frame) = body.frame().await else { return Ok((bytes.into(), place)) };
        if let Some(piece) = frame.map_err(|_| HttpError::BodyIncomplete)?.data_ref() {
            values += values_in(piece);
            bytes.extend_from_slice(piece);
        }
    }
}

/// Returns an upper estimate of the number of values in a form or JSON text, without parsing it.
fn values_in(text: &[u8]) -> usize {
    memchr2_iter(b'&', b',', text).count() + memchr2_iter(b'[', b'{', text).count()
}
