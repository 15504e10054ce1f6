//! Routes that an aggregator composes. They are listed first, and the one that is taken is queued
//! with its quote.

mod aggregator;
mod inquiry;
mod offers;
mod report;

pub use aggregator::{Aggregator, Built, Crossing, Deposit, EXPIRED, Leg, call_in};
pub use inquiry::{list, list_and_take, take};
pub use offers::{Offers, Pick, Route};
pub use report::RouteReport;
