//! What the journal keeps of the guard's review of one signature.

use alloy::primitives::{Address, I256, U256};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Asset, Holding, Spend, Timestamp};

#[derive(Clone, Debug, Default)]
pub struct Clearance {
    pub spending: Vec<Spend>,
    pub review: ReviewRecord,
}

/// All of it is absent from an entry that the first release wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct ReviewRecord {
    /// The time of the block that it was reviewed on.
    pub chain_time: Option<Timestamp>,
    pub intent_use: Option<IntentUse>,
    /// One for each of the account's balances that may change.
    pub expected: Vec<ExpectedChange>,
    /// Those that the batch carries.
    pub checks: Vec<BalanceCheck>,
}

impl ReviewRecord {
    /// Takes in the worst cases of an earlier attempt, which can still be the one that is mined.
    pub fn also_allow(&mut self, earlier: &Self) {
        for old in &earlier.expected {
            let mut lines = self.expected.iter_mut();
            match lines.find(|line| line.asset == old.asset && line.id == old.id) {
                Some(line) if line.is_debt => line.worst = line.worst.max(old.worst),
                Some(line) => line.worst = line.worst.min(old.worst),
                None => self.expected.push(old.clone()),
            }
        }
    }

    /// `id` is an NFT's.
    pub fn expected_of(&self, asset: Asset, id: Option<U256>) -> Option<&ExpectedChange> {
        let mut lines = self.expected.iter();
        lines.find(|line| line.asset == asset && line.id == id)
    }
}

/// What one signature did of what was asked. Later requests with the same intent get the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct IntentUse {
    pub intents: Vec<Uuid>,
    pub chain_id: u64,
    pub entries: Vec<(Tallied, I256)>,
}

/// What an entry of `IntentUse` counts, in base units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Tallied {
    /// The change of a holding, which is negative for a loss or a new debt.
    Held(Holding),
    Paid {
        to: Address,
        what: Holding,
    },
    /// The change of what the spender may take.
    Approved {
        spender: Address,
        asset: Asset,
    },
    Bridged {
        asset: Asset,
        to_chain: Option<u64>,
    },
}

/// How one of the account's balances changes, without gas. A loss is negative.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ExpectedChange {
    pub asset: Asset,
    /// An NFT's id.
    pub id: Option<U256>,
    /// Safe to print.
    pub symbol: String,
    pub decimals: Option<u8>,
    /// A rise of this balance is a new debt.
    pub is_debt: bool,
    pub simulated: I256,
    /// The worst that the review allowed.
    pub worst: I256,
}

/// A condition that the chain tests around a batch, and reverts it for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BalanceCheck {
    pub holder: Address,
    pub balance: CheckedBalance,
    /// The balance may not change by less. It is negative where it may fall.
    pub least_change: I256,
}

impl BalanceCheck {
    /// Whether nothing passes this check that fails the other.
    pub fn implies(&self, other: &Self) -> bool {
        self.holder == other.holder
            && self.balance == other.balance
            && self.least_change >= other.least_change
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum CheckedBalance {
    Native,
    Erc20(Address),
    /// The number of the collection's tokens that are held.
    Erc721(Address),
    Erc1155 {
        collection: Address,
        id: U256,
    },
}

impl CheckedBalance {
    pub fn asset(self) -> Asset {
        match self {
            Self::Native => Asset::Native,
            Self::Erc20(contract)
            | Self::Erc721(contract)
            | Self::Erc1155 {
                collection: contract,
                ..
            } => Asset::Contract(contract),
        }
    }
}
