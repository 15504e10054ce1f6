//! Who composed a request, and what the user asked for.

use std::collections::BTreeSet;
use std::sync::Arc;

use alloy::primitives::{Address, U256};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Asset, Dollars, Millionths, Untrusted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Origin {
    /// The grammar or a command composed it from what the user typed, or the user vouched for it.
    Own,
    /// A backend, a model, an MCP client, an aggregator or a file composed it.
    Foreign,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Provenance {
    pub origin: Origin,
    /// `None` where there are no words to hold it to: a file, or a raw call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub intent: Option<Arc<Intent>>,
}

impl Provenance {
    pub fn foreign(intent: Arc<Intent>) -> Self {
        Self {
            origin: Origin::Foreign,
            intent: Some(intent),
        }
    }

    pub fn without_intent(origin: Origin) -> Self {
        Self {
            origin,
            intent: None,
        }
    }
}

/// The bounds that follow from the user's words. They are derived in this process, and never by
/// whoever composed the calls. With no steps and no mentions, nothing was asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Intent {
    /// All requests that answer the same words share it, and so share its bounds.
    pub id: Uuid,
    /// The start of those words, for the review.
    pub words: Untrusted,
    /// What the grammar read, in order.
    pub steps: Vec<IntentStep>,
    /// Upper bounds, where the grammar could not read the request.
    pub mentions: Option<Mentions>,
    /// The tokens, contracts and accounts that the request names.
    pub addresses: BTreeSet<Address>,
    /// The largest slippage that the user gave.
    pub slippage: Option<Millionths>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct IntentStep {
    pub chain_id: u64,
    pub movement: Movement,
}

/// Amounts are in base units of the holding's asset. `U256::MAX` is all that there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Movement {
    /// `what` is in the wallet, or an NFT.
    Pay {
        to: Address,
        what: Holding,
        most: U256,
    },
    Approve {
        spender: Address,
        asset: Asset,
        most: U256,
    },
    /// A trade, a deposit, a withdrawal, a loan or a repayment. To give `Holding::Debt` is to
    /// borrow, and to get it is to repay. A part of it may be done, at the same rate.
    Exchange {
        gives: Holding,
        most: U256,
        gets: Holding,
        /// What follows from the user's own words. Zero where they leave it open.
        least: U256,
        /// The minimum that our own quote would set for `most`, where there is one.
        quoted: Option<U256>,
    },
    Bridge {
        asset: Asset,
        most: U256,
        to_chain: u64,
    },
    /// It may leave, for whatever keeps the account's worth.
    Spend { what: Holding, most: U256 },
}

impl Movement {
    /// For a balance that is read a little later.
    pub const BALANCE_ROOM: Millionths = Millionths(1_000);
    /// For the interest on a deposit or a debt until the batch is mined.
    pub const INTEREST_ROOM: Millionths = Millionths(10_000);
    /// For a price that is read a little later, or elsewhere.
    pub const PRICE_ROOM: Millionths = Millionths(20_000);

    pub fn with_price_room(units: U256) -> U256 {
        units.saturating_add(Self::PRICE_ROOM.of(units))
    }

    pub fn one_for_one(gives: Holding, most: U256, gets: Holding) -> Self {
        Self::Exchange {
            gives,
            most,
            gets,
            least: most,
            quoted: None,
        }
    }

    /// Only the account's worth bounds what comes back.
    pub fn at_any_rate(gives: Holding, most: U256, gets: Holding) -> Self {
        Self::Exchange {
            gives,
            most,
            gets,
            least: U256::ZERO,
            quoted: None,
        }
    }
}

/// One part of what an account has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Holding {
    Wallet(Asset),
    /// Whatever stands for this asset in a protocol: a deposit token, a vault's or a pool's
    /// shares, or a withdrawal that waits.
    Deposit(Asset),
    Debt(Asset),
    Nft {
        collection: Address,
        id: U256,
    },
}

impl Holding {
    pub fn asset(self) -> Asset {
        match self {
            Self::Wallet(asset) | Self::Deposit(asset) | Self::Debt(asset) => asset,
            Self::Nft { collection, .. } => Asset::Contract(collection),
        }
    }
}

/// What stands in a request that the grammar could not read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mentions {
    pub assets: Vec<MentionedAsset>,
    /// The sum of the amounts in dollars.
    pub dollars: Dollars,
    /// The whole numbers that count no token. An NFT's id may be among them.
    pub numbers: Vec<U256>,
    /// The chains that funds may go to.
    pub chains: BTreeSet<u64>,
    /// It asks for a trade, so what leaves is paid away to nobody.
    pub is_trade: bool,
    /// It asks to approve, list or authorise, so an address in it may get a right with no amount.
    pub grants_rights: bool,
    /// It asks to withdraw, borrow, repay or claim.
    #[serde(default)]
    pub is_about_position: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MentionedAsset {
    pub chain_id: u64,
    pub asset: Asset,
    /// The sum of its amounts. `None` where it stands with no amount.
    pub most: Option<U256>,
}
