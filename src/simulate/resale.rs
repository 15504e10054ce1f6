//! Tries to get rid of a token that was just bought, on a copy of the fork.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256, address};
use alloy::sol_types::SolCall;

use super::change::Change;
use super::effects::{BadToken, Effects};
use super::world::World;
use crate::chain::Chain;
use crate::protocol::{ContractInfo, Sale};
use crate::protocols::registry;
use crate::standards::erc20::{approveCall, transferCall};
use crate::types::{Call, Result, is_small_share};

/// Some account that no token has heard of.
const STRANGER: Address = address!("0x5d1f0c2a9b7e4386a0c4d2e8f1b3a7c69e04d58b");

/// `after` is the state that `effects` led to.
pub(super) fn bad_tokens(
    after: &World<'_>,
    effects: &Effects,
    account: Address,
    identified: &BTreeMap<Address, ContractInfo>,
) -> Result<Vec<BadToken>> {
    let mut bad_tokens = Vec::new();
    let has_paid = effects.changes_of(account).any(Change::is_loss);
    if !has_paid {
        return Ok(bad_tokens);
    }
    for gain in effects.changes_of(account) {
        let Some(purchase) = Purchase::of(gain, effects, identified) else {
            continue;
        };
        if let Some(flaw) = purchase.flaw(after)? {
            tracing::debug!(token = %purchase.token, "a bought token failed the resale check");
            bad_tokens.push(BadToken {
                step: gain.step,
                token: gain.token.clone(),
                flaw,
            });
        }
    }
    Ok(bad_tokens)
}

/// An unlisted token that came out of someone's balance while the account paid something.
struct Purchase<'a> {
    token: Address,
    bought: &'a Change,
    /// The largest loss of that token.
    sold: &'a Change,
    /// What the seller is, if a protocol identifies it.
    pool: Option<&'a ContractInfo>,
    /// How much of `sold` reached those whom it was sent to.
    arrived: U256,
}

impl<'a> Purchase<'a> {
    fn of(
        bought: &'a Change,
        effects: &'a Effects,
        identified: &'a BTreeMap<Address, ContractInfo>,
    ) -> Option<Self> {
        let asset = bought.token.asset;
        let token = asset.address()?;
        let is_vouched_for = bought.token.is_listed() || identified.contains_key(&token);
        if bought.is_loss() || bought.id.is_some() || is_vouched_for {
            return None;
        }
        let sold = effects
            .changes_in(asset)
            .filter(|change| change.is_loss())
            .max_by_key(|change| change.loss())?;
        // What the batch itself passed on is no part of the token's fee.
        let mut arrived = U256::ZERO;
        for change in effects.changes_in(asset) {
            if effects.was_sent_to(change) {
                arrived = arrived.saturating_add(change.gain());
            }
        }
        Some(Self {
            token,
            bought,
            sold,
            pool: identified.get(&sold.holder),
            arrived: arrived.max(bought.gain()),
        })
    }

    /// What is wrong with the token, if anything.
    fn flaw(&self, world: &World<'_>) -> Result<Option<String>> {
        let paid_out = self.sold.loss();
        if !is_small_share(paid_out.saturating_sub(self.arrived), paid_out) {
            let arrived = self.bought.token.amount(self.arrived);
            let sold = self.sold;
            let flaw = format!("only {arrived} of the {sold} that were paid out arrive");
            return Ok(Some(flaw));
        }
        let sale = self.sale(world.chain);
        if let Some(flaw) = self.try_to_deliver(world, &sale, self.sold.holder)? {
            return Ok(Some(format!("selling it back {flaw}")));
        }
        let transfer = [self.transfer(STRANGER)];
        let flaw = self.try_to_deliver(world, &transfer, STRANGER)?;
        Ok(flaw.map(|flaw| format!("sending it on {flaw}")))
    }

    /// A swap in the pool that sold it, or else a plain transfer back to the seller.
    fn sale(&self, chain: &Chain) -> Vec<Call> {
        let amount = self.bought.gain();
        let sale = Sale {
            token: self.token,
            amount,
            seller: self.bought.holder,
        };
        let swap = self
            .pool
            .and_then(|pool| registry().sale(chain, pool, sale));
        let Some(swap) = swap else {
            return vec![self.transfer(self.sold.holder)];
        };
        let spender = swap.to;
        let approve = approveCall { spender, amount };
        vec![Call::new(self.token, approve.abi_encode()), swap]
    }

    fn transfer(&self, to: Address) -> Call {
        let amount = self.bought.gain();
        Call::new(self.token, transferCall { to, amount }.abi_encode())
    }

    /// Runs the calls on a copy of the world, and says how they fail to bring `receiver` all that
    /// was bought.
    fn try_to_deliver(
        &self,
        world: &World<'_>,
        calls: &[Call],
        receiver: Address,
    ) -> Result<Option<String>> {
        let bought = self.bought;
        let asset = bought.token.asset;
        let mut world = world.clone();
        let held_before = world.balance(asset, receiver).unwrap_or_default();
        for call in calls {
            if let Some(reason) = world.send(bought.holder, call)?.failure {
                return Ok(Some(format!("fails: {reason}")));
            }
        }
        let held_after = world.balance(asset, receiver).unwrap_or_default();
        let received = held_after.saturating_sub(held_before);
        if is_small_share(bought.gain().saturating_sub(received), bought.gain()) {
            return Ok(None);
        }
        let received = bought.token.amount(received);
        Ok(Some(format!("delivers only {received} of {bought}")))
    }
}
