//! The review as a person reads it.
