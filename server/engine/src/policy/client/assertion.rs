//! Client authentication with a signed JWT (RFC 7523).

use std::time::Duration;

use serde_json::Value;

use super::{ClientPolicy, rules::ClientRefusal};
use crate::{
    base::{
        clock::Timestamp,
        error::{Error, Outcome},
        secrets::Secret,
        spent_tokens::Spent,
    },
    records::apps::{App, CLOCK_TOLERANCE},
};

/// The maximum lifetime of a client assertion. It is limited because each `jti` is stored until the
/// assertion expires.
const LONGEST_ASSERTION: Duration = Duration::from_hours(1);

/// Validates a client assertion's claims (RFC 7523, section 3), and returns its `jti` and expiry.
fn check_claims<'a>(
    claims: &'a Value,
    app_id: &str,
    audiences: &[String],
    now: Timestamp,
) -> Result<(&'a str, Timestamp), String> {
    if claims["iss"] != app_id || claims["sub"] != app_id {
        return Err("must have the client_id as its iss and sub".to_owned());
    }
    let named =
        claims["aud"].as_array().map_or(std::slice::from_ref(&claims["aud"]), Vec::as_slice);
    if !named.iter().any(|audience| audiences.iter().any(|ours| audience == ours)) {
        return Err(format!("must have one of these as its aud: {}", audiences.join(", ")));
    }
    if let Some(name) =
        ["iat", "nbf"].into_iter().find(|name| !claims[name].is_null() && !claims[name].is_number())
    {
        return Err(format!("must have a number as its {name}"));
    }
    let time =
        |name: &str| claims[name].as_f64().map(|seconds| Timestamp::from_seconds(seconds as i64));
    for (name, start) in ["iat", "nbf"].into_iter().filter_map(|name| Some((name, time(name)?))) {
        if start > now + CLOCK_TOLERANCE {
            return Err(format!(
                "has an {name} that is {} s ahead of the server's clock",
                start.since(now).as_secs()
            ));
        }
    }
    let expiry = time("exp").ok_or("must have an exp")?;
    if expiry + CLOCK_TOLERANCE <= now {
        return Err(format!("expired {} s ago by the server's clock", now.since(expiry).as_secs()));
    }
    if expiry > now + LONGEST_ASSERTION + CLOCK_TOLERANCE {
        return Err("must expire within an hour".to_owned());
    }
    Ok((claims["jti"].as_str().filter(|id| !id.is_empty()).ok_or("must have a jti")?, expiry))
}

impl ClientPolicy {
    pub(super) async fn check_assertion(
        &self,
        app: &App,
        jwt: &Secret,
        audiences: &[String],
    ) -> Outcome<(), ClientRefusal> {
        let Some(claims) = app.credentials.keys.as_ref().and_then(|keys| keys.verify(jwt.expose()))
        else {
            return Err(Error::Refused(ClientRefusal::WrongCredential));
        };
        let (id, expiry) = match check_claims(&claims, &app.id, audiences, self.clock.now()) {
            Ok(checked) => checked,
            Err(problem) => return Err(Error::Refused(ClientRefusal::Assertion(problem))),
        };
        let is_fresh = self
            .spent_tokens
            .spend(self.database.writer(), Spent::Assertion, &app.id, id, expiry + CLOCK_TOLERANCE)
            .await?;
        is_fresh.then_some(()).ok_or(Error::Refused(ClientRefusal::Assertion(
            "was used before; give each one a new jti".to_owned(),
        )))
    }
}
