//! Limits that hold however the money leaves, and limits in dollars.
