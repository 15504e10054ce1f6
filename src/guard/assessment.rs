//! What the guard makes of a batch beside its findings, for the review and for the way to send it.

use alloy::primitives::{I256, U256};

use crate::types::{BalanceCheck, Dollars, Origin, Token, Untrusted};

#[derive(Clone, Debug, Default)]
pub struct Assessment {
    /// `Foreign` if any of the requests is.
    pub origin: Option<Origin>,
    /// The words that the requests are held to.
    pub asked: Vec<Untrusted>,
    /// Each of the account's balances that changes, or may. For a signature, what it gives away
    /// or trades.
    pub lines: Vec<AssessedChange>,
    /// What the batch carries, or must carry once it is planned.
    pub checks: Vec<BalanceCheck>,
    /// `None` where nothing that moves has a price.
    pub worth: Option<Worth>,
}

#[derive(Clone, Debug)]
pub struct AssessedChange {
    pub token: Token,
    /// An NFT's id.
    pub id: Option<U256>,
    /// In base units. A loss is negative.
    pub simulated: I256,
    /// The worst that the calldata or a check allows. `None` where nothing bounds it.
    pub worst: Option<I256>,
}

/// At the prices before the batch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Worth {
    /// What leaves, with new debt.
    pub leaves: Dollars,
    /// What arrives here or on another chain, with debt that is repaid.
    pub arrives: Dollars,
    /// The part of `leaves` that was asked to be paid away.
    pub paid: Dollars,
    /// The most that can be lost beyond that.
    pub worst_loss: Dollars,
}
