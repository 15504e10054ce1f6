//! The terms under which someone else's calldata was queued.

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};

use super::{Asset, Timestamp, Untrusted};

/// What the user was shown of an aggregator's route. The guard holds its call to this. Only an
/// action that ran in this process sets one: no file, backend or model can.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Quoted {
    pub provider: Untrusted,
    /// This request is our own approval for the route, and not the provider's call.
    pub is_approval: bool,
    pub pays: Asset,
    /// Of `pays`.
    pub most: U256,
    /// In the native coin, on top.
    pub fee: U256,
    pub payout: Payout,
    pub expires_at: Option<Timestamp>,
    pub ticket: Option<Ticket>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Payout {
    Here {
        asset: Asset,
        least: U256,
    },
    /// On another chain. `what` names the amount and the chain.
    Far {
        recipient: Address,
        what: Untrusted,
        /// `None` in a request that the first release stored.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        arrival: Option<FarArrival>,
    },
}

/// Where a route ends, and with how much.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FarArrival {
    pub chain_id: u64,
    /// As this chain's token of the same symbol, where it has one.
    pub least: Option<(Asset, U256)>,
}

/// What a provider needs beside a deposit's hash to open its order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Ticket {
    pub quote_id: String,
    pub route_id: String,
}

impl Quoted {
    /// The most of this asset that may leave.
    pub fn allows(&self, asset: Asset) -> U256 {
        let mut allowed = U256::ZERO;
        if asset == self.pays {
            allowed = self.most;
        }
        if asset == Asset::Native {
            allowed = allowed.saturating_add(self.fee);
        }
        allowed
    }
}
