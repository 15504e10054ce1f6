//! A limit on one asset, renewed every period.

use std::ops::Range;

use alloy::primitives::U256;

use crate::types::{Asset, Error, Result, Untrusted};

/// The contracts count seconds, so a month is 30 days.
const MONTH: u64 = 30 * 86_400;
const PERIODS: [(&str, u64); 5] = [
    ("minute", 60),
    ("hour", 3600),
    ("day", 86_400),
    ("week", 7 * 86_400),
    ("month", MONTH),
];

/// In seconds.
pub fn parse_period(word: &str) -> Result<u64> {
    for (name, seconds) in PERIODS {
        if name.eq_ignore_ascii_case(word.trim()) {
            return Ok(seconds);
        }
    }
    let word = Untrusted::excerpt(word, 40);
    Err(Error::input(
        format!("\"{word}\" is not a period"),
        "Give minute, hour, day, week or month.",
    ))
}

/// Times are seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    pub asset: Asset,
    /// How much may be spent in each period.
    pub units: U256,
    /// `ONCE` for one that is never renewed.
    pub period: u64,
    pub start: u64,
}

impl Budget {
    pub const ONCE: u64 = u64::MAX;

    /// The most that it gives in all its periods before `end`.
    pub fn total(&self, end: u64) -> U256 {
        let lifetime = end.saturating_sub(self.start);
        let periods = lifetime.div_ceil(self.period.max(1)).max(1);
        self.units.saturating_mul(U256::from(periods))
    }

    /// The period that holds `time`, or the nearest one.
    pub fn period_at(&self, time: u64, end: u64) -> Range<u64> {
        let last_second = end.saturating_sub(1);
        let elapsed = time.min(last_second).saturating_sub(self.start);
        let into_period = elapsed % self.period.max(1);
        let start = self.start + (elapsed - into_period);
        start..start.saturating_add(self.period).min(end)
    }

    /// How often it is renewed, in words that follow the amount.
    pub fn pace(&self) -> String {
        if self.period == Self::ONCE {
            return "once".into();
        }
        if self.period == MONTH {
            return "per 30 days".into();
        }
        match PERIODS.iter().find(|(_, seconds)| *seconds == self.period) {
            Some((name, _)) => format!("per {name}"),
            None => format!("per {} seconds", self.period),
        }
    }
}
