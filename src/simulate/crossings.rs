//! What a batch sends to other chains.

use alloy::primitives::Address;

use crate::types::Amount;

#[derive(Clone, Debug)]
pub struct Crossing {
    pub step: usize,
    /// The contract that is called.
    pub bridge: Address,
    /// What the bridge takes for it here.
    pub sent: Amount,
    /// `None` where the call does not show it, or it is no chain in the table.
    pub to_chain: Option<u64>,
    /// The least that arrives after the bridge's fee, as this chain's token of the same symbol.
    /// `None` where that is not known.
    pub arrives: Option<Amount>,
}
