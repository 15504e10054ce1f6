//! Signers that are not the local key.
