//! When a grant ends. All times are in seconds since 1970.

use crate::flow::error::GrantError;
use crate::standards::permissions::parse_period;
use crate::types::{Error, Result, Timestamp, Untrusted};

/// A clock that is this far ahead of the chain's still starts a period that the next block is in.
pub const CLOCK_MARGIN: u64 = 15;
const TEN_YEARS: u64 = 10 * 366 * 86_400;

/// The earlier of what the user gave and what the request asks for.
pub fn choose(given: Option<&str>, requested: Option<u64>, now: u64) -> Result<u64> {
    let end = match (given, requested) {
        (Some(text), Some(requested)) => parse(text, now)?.min(requested),
        (Some(text), None) => parse(text, now)?,
        (None, Some(requested)) => requested,
        (None, None) => return Err(GrantError::NoExpiry.into()),
    };
    if end <= now.saturating_add(CLOCK_MARGIN) || end - now > TEN_YEARS {
        return Err(GrantError::ExpiryOutOfRange(Timestamp::from_seconds(end)).into());
    }
    Ok(end)
}

/// `7d`, a date, or a time with its offset.
fn parse(text: &str, now: u64) -> Result<u64> {
    let text = text.trim();
    if let Some(duration) = parse_duration(text) {
        return Ok(now.saturating_add(duration));
    }
    if let Some(time) = parse_time(text) {
        return Ok(time);
    }
    let text = Untrusted::excerpt(text, 40);
    Err(Error::input(
        format!("--expires: \"{text}\" is no duration and no date"),
        "Give 30m, 12h, 7d, 4w, a date such as 2030-01-31 (00:00 UTC), or 2030-01-31T18:00:00Z.",
    ))
}

fn parse_duration(text: &str) -> Option<u64> {
    let unit_start = text.find(|c: char| !c.is_ascii_digit());
    let (count, unit) = text.split_at(unit_start.unwrap_or(text.len()));
    let unit = match unit.trim().trim_end_matches('s') {
        "m" | "min" => "minute",
        "h" => "hour",
        "d" => "day",
        "w" => "week",
        word => word,
    };
    let count: u64 = count.parse().ok()?;
    Some(parse_period(unit).ok()?.saturating_mul(count))
}

fn parse_time(text: &str) -> Option<u64> {
    let time: jiff::Timestamp = match text.parse() {
        Ok(time) => time,
        Err(_) => format!("{text}T00:00:00Z").parse().ok()?,
    };
    time.as_second().try_into().ok()
}
