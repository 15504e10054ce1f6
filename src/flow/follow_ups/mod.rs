//! What a protocol needs done around a signature: posting an order, or announcing a deposit.

pub(super) mod deposits;
pub mod orders;
pub(super) mod signatures;
