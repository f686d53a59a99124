//! Reads a request's body, within the limits on size.

use axum::{
    body::{Body, Bytes},
    http::request::Parts,
};
use http_body_util::BodyExt;
use memchr::memchr2_iter;

use super::{
    capacity::{Capacity, Place},
    trouble::Trouble,
};

pub(super) const HEAD_KIB: usize = 64;
const BODY_KIB: usize = 64;
/// An assertion lists all of a user's groups.
const SAML_BODY_KIB: usize = 512;
/// Once parsed, a value takes up to a hundred times the room of its text, so these are counted too.
pub(super) const MOST_VALUES: usize = 2000;
/// A request with more bytes or values than these is a large one.
const USUAL_BYTES: usize = 16 * 1024;
const USUAL_VALUES: usize = 200;

/// A large request also gets a place among its kind, to be held until it is answered.
pub(super) async fn read(
    capacity: &Capacity,
    parts: &Parts,
    mut body: Body,
) -> Result<(Bytes, Option<Place>), Trouble> {
    let kib = if parts.uri.path().starts_with("/saml/") { SAML_BODY_KIB } else { BODY_KIB };
    let query = parts.uri.query().unwrap_or_default().as_bytes();
    let head = parts.uri.path().len()
        + query.len()
        + parts.headers.values().map(|value| value.len()).sum::<usize>();
    // hyper looks at its own limit only between two reads.
    if head > HEAD_KIB * 1024 {
        return Err(Trouble::HeadTooLarge);
    }
    let (mut bytes, mut values, mut place) = (Vec::new(), values_in(query), None);
    loop {
        if bytes.len() > kib * 1024 {
            return Err(Trouble::BodyTooLarge(kib));
        }
        if values > MOST_VALUES {
            return Err(Trouble::TooManyValues);
        }
        if place.is_none() && (head + bytes.len() > USUAL_BYTES || values > USUAL_VALUES) {
            place = Some(capacity.for_large_request()?);
        }
        let Some(frame) = body.frame().await else { return Ok((bytes.into(), place)) };
        if let Some(piece) = frame.map_err(|_| Trouble::BodyIncomplete)?.data_ref() {
            values += values_in(piece);
            bytes.extend_from_slice(piece);
        }
    }
}

/// At least as many as a form or JSON has.
fn values_in(text: &[u8]) -> usize {
    memchr2_iter(b'&', b',', text).count() + memchr2_iter(b'[', b'{', text).count()
}
