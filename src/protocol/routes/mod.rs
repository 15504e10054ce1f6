//! Routes that an aggregator composes. They are listed first, and the one that is taken is queued
//! with its quote.

mod offers;

pub use offers::{Offers, Pick, Route};
