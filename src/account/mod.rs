//! The kinds of account that can send a batch.
