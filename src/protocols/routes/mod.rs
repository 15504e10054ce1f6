//! TEMPORARY: empty.
