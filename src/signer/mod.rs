//! What signs for an account.
