//! Batches as other tools write and read them: EIP-5792's `wallet_sendCalls`, and Safe's
//! Transaction Builder.

mod fields;
mod read;
mod safe_method;
mod write;

use alloy::primitives::Address;

use crate::types::Call;

pub struct BatchFile {
    pub chain_id: Option<u64>,
    pub from: Option<Address>,
    pub calls: Vec<BatchCall>,
}

pub struct BatchCall {
    pub call: Call,
    /// Its function's signature, where the file has one.
    pub signature: Option<String>,
}
