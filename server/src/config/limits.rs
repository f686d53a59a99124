use std::{num::NonZeroU32, time::Duration};

use postern_engine::base::limits::{Rate, Rates};
use postern_models::Invalid;
use postern_web::http::flood::RateLimit;

use super::{DAY, apis::PROFILES, section::Section};

/// Reads the global rate limit and the API-specific ones. Returns `None` if limits are disabled.
pub(super) fn read(limits: &mut Section) -> Option<(RateLimit, Rates)> {
    let enabled = limits.key("enabled").flag().unwrap_or(true);
    let per_second = limits.key("requests_per_second").number(1..=1_000_000).unwrap_or(50);
    let burst = limits.key("burst").number(1..=1_000_000).unwrap_or(100);
    let rates = PROFILES
        .0
        .iter()
        .flat_map(|api| api.rate_limits)
        .filter_map(|limit| Some((limit.name, limits.key(limit.name).text(parse_rate)?)))
        .collect();
    enabled.then_some((
        RateLimit { per_second: NonZeroU32::new(per_second)?, burst: NonZeroU32::new(burst)? },
        rates,
    ))
}

fn parse_rate(text: &str) -> Result<Rate, Invalid> {
    let read = |(requests, within): (&str, &str)| {
        Some(Rate {
            requests: requests.trim().parse().ok()?,
            within: humantime::parse_duration(within.trim()).ok()?,
        })
    };
    text.split_once('/')
        .and_then(read)
        .filter(|rate| rate.requests > 0 && (Duration::from_secs(1)..=DAY).contains(&rate.within))
        .ok_or(Invalid("must look like \"10/15m\": 1 to 65535 requests, in 1 second to 1 day"))
}
