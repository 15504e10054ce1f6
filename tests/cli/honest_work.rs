//! Honest batches that a backend composes, and that need no flag.
