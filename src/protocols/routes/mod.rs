//! TEMPORARY: what has not moved to the aggregators yet.

pub use crate::agent::old::routes::announce;
