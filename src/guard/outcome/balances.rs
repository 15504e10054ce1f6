//! An account's balances, with how each changes in the simulation and at worst.

use alloy::primitives::{I256, U256};

use super::review::{AccountReview, Case, signed};
use crate::decode::Claim;
use crate::types::{Asset, Token};

#[derive(Clone)]
pub(super) struct Balance {
    pub token: Token,
    /// An NFT's id.
    pub id: Option<U256>,
    pub step: usize,
    /// `None` where it was not read, since it did not change on the fork.
    pub before: Option<U256>,
    /// A rise of it is a new debt.
    pub is_debt: bool,
    pub simulated: I256,
    /// The lowest change, or for a debt the highest.
    pub worst: I256,
    /// False where only the balance itself bounds the loss.
    pub is_bounded: bool,
    /// How much of it the batch's trades move, whatever the net change is.
    pub traded: U256,
    /// The part of the worst case that would be deposited, or kept by a contract that the user
    /// named. It counts as leaving, and is no loss of worth.
    pub conceded: U256,
}

impl Balance {
    pub fn unchanged(token: Token, step: usize) -> Self {
        Self {
            token,
            id: None,
            step,
            before: None,
            is_debt: false,
            simulated: I256::ZERO,
            worst: I256::ZERO,
            is_bounded: true,
            traded: U256::ZERO,
            conceded: U256::ZERO,
        }
    }

    pub fn change(&self, case: Case) -> I256 {
        match case {
            Case::Simulated => self.simulated,
            Case::Worst => self.worst,
        }
    }

    pub fn may_change(&self) -> bool {
        !self.simulated.is_zero() || !self.worst.is_zero()
    }
}

/// The worst case starts out as the simulated one.
pub(super) fn of(review: &AccountReview<'_>) -> Vec<Balance> {
    if !review.has_run() {
        return of_signature(review);
    }
    let valuation = &review.trust.evidence.valuation;
    let mut balances = Vec::new();
    for change in review.effects.changes_of(review.account) {
        let delta = signed(change.gain()) - signed(change.loss());
        let backing = valuation.backing(change.token.asset, change.size().units);
        balances.push(Balance {
            id: change.id,
            before: Some(change.before),
            is_debt: backing.is_some_and(|backing| backing.is_debt),
            simulated: delta,
            worst: delta,
            ..Balance::unchanged(change.token.clone(), change.step)
        });
    }
    balances
}

/// An order counts as filled whole at its limit, and a signed transfer as made.
fn of_signature(review: &AccountReview<'_>) -> Vec<Balance> {
    let evidence = review.trust.evidence;
    let mut balances = Vec::new();
    for reading in evidence.readings.iter().flat_map(|one| one.flatten()) {
        for (_, claim) in &reading.claims {
            let (asset, delta) = match *claim {
                Claim::Sells { asset, amount } | Claim::Transfer { asset, amount, .. } => {
                    (asset, -signed(amount))
                }
                Claim::Buys { asset, amount } => (asset, signed(amount)),
                _ => continue,
            };
            let index = index_of(&mut balances, review, asset, 0);
            let balance = &mut balances[index];
            balance.simulated = balance.simulated.saturating_add(delta);
            balance.worst = balance.simulated;
        }
    }
    balances
}

/// Where the fungible balance of this asset is in the list. It is added if it is not there.
pub(super) fn index_of(
    balances: &mut Vec<Balance>,
    review: &AccountReview<'_>,
    asset: Asset,
    step: usize,
) -> usize {
    let is_wanted = |balance: &Balance| balance.token.asset == asset && balance.id.is_none();
    if let Some(index) = balances.iter().position(is_wanted) {
        return index;
    }
    let token = review.trust.evidence.names.token(asset);
    balances.push(Balance::unchanged(token, step));
    balances.len() - 1
}
