//! Parses and formats dates and times.

use std::time::{Duration, UNIX_EPOCH};

use postern_engine::base::clock::Timestamp;

const DATE_AND_TIME: usize = "2026-12-21T09:00:00".len();

/// Parses an ISO 8601 date with an optional time and offset. Without an offset, UTC is assumed.
pub fn parse(text: &str) -> Option<Timestamp> {
    // In a query, an unescaped plus arrives as a space.
    let sign = text.get(DATE_AND_TIME..).and_then(|rest| rest.find(['+', '-', ' ']));
    let (time, offset) = text.split_at(sign.map_or(text.len(), |at| DATE_AND_TIME + at));
    let time = humantime::parse_rfc3339_weak(time)
        .or_else(|_| humantime::parse_rfc3339_weak(&format!("{time}T00:00:00")));
    let seconds = i64::try_from(time.ok()?.duration_since(UNIX_EPOCH).ok()?.as_secs()).ok()?;
    Some(Timestamp::from_seconds(seconds - offset_seconds(offset)?))
}

/// Parses a UTC offset such as `+01:00` or `-05` into seconds. An empty offset is zero.
fn offset_seconds(offset: &str) -> Option<i64> {
    let Some(amount) = offset.get(1..) else { return Some(0) };
    let (hours, minutes) = amount.split_once(':').unwrap_or((amount, "0"));
    let hours = hours.parse::<u8>().ok().filter(|hours| *hours < 24)?;
    let seconds = i64::from(hours) * 3600 + i64::from(minutes.parse::<u8>().ok()?) * 60;
    Some(if offset.starts_with('-') { -seconds } else { seconds })
}

pub fn rfc3339(seconds: i64) -> String {
    humantime::format_rfc3339_seconds(Timestamp::from_seconds(seconds).into()).to_string()
}

/// Returns the seconds for `Retry-After`, rounded up so that a client never retries too early.
pub fn seconds_to_wait(wait: Duration) -> u64 {
    wait.as_secs() + u64::from(wait.subsec_nanos() > 0 || wait.is_zero())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_rounded_up_and_never_zero() {
        let waits = [0, 1, 1000, 1001].map(Duration::from_millis);
        assert_eq!(waits.map(seconds_to_wait), [1, 1, 1, 2]);
    }
}
