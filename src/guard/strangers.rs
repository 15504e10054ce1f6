//! Whether code that the address book does not vouch for can run during a step.
//!
//! The fork does not settle that. An address can get code before the block, and a token that is
//! only read on the fork can be called there. So what the calldata names counts too.

use alloy::primitives::Address;

use super::trust::{Trust, mentions};
use crate::decode::Reading;
use crate::simulate::Effects;

/// A router reads 0, 1 and 2 as shorthands.
const LAST_SHORTHAND: Address = Address::with_last_byte(2);

/// The steps of one transaction, as one account sees them.
#[derive(Clone, Copy)]
pub(super) struct Strangers<'a> {
    pub trust: &'a Trust<'a>,
    pub effects: &'a Effects,
    pub account: Address,
}

impl Strangers<'_> {
    /// Whether the step's own outcome may depend on such code.
    pub fn take_part_in(self, step: usize) -> bool {
        let evidence = self.trust.evidence;
        let Some(outermost) = evidence.readings.get(step) else {
            return false;
        };
        if outermost.is_plain_payment() {
            let is_contract = |to| self.has(to) && evidence.contracts.contains(&to);
            return outermost.to.is_some_and(is_contract);
        }
        let readings = outermost.flatten();
        readings.iter().any(|reading| self.are_named_by(reading))
            || self.are_reached_in(step)
            || self.have_a_token_in(step)
    }

    /// Whether the step may succeed in a block, and do there only a part of what it did on the fork.
    pub fn make_uncertain(self, step: usize) -> bool {
        let reading = self.trust.evidence.readings.get(step);
        reading.is_some_and(Reading::may_fail_in_part) || self.take_part_in(step)
    }

    /// Whether what rests in a router or a pair during these steps may be lost. It is anyone's to
    /// take: a stranger's that runs meanwhile, or the next caller's if it is not paid back.
    pub fn may_sweep(self) -> bool {
        let readings = self.trust.evidence.readings.iter();
        let mut calls = readings.flat_map(Reading::flatten);
        let mut steps = self.effects.steps.clone();
        steps.any(|step| self.make_uncertain(step))
            || calls.any(|call| call.gap.is_some() || call.to.is_some_and(|to| self.has(to)))
    }

    fn has(self, address: Address) -> bool {
        let trust = self.trust;
        let is_own = address == self.account || address == trust.signer();
        !is_own && address > LAST_SHORTHAND && !trust.is_known(address)
    }

    /// A listed token calls neither its payee nor its spender.
    fn are_named_by(self, reading: &Reading) -> bool {
        if reading.to.is_some_and(|to| self.trust.is_listed_token(to)) {
            return false;
        }
        reading.addresses().any(|(_, address)| self.has(address))
    }

    /// Such as a token in a packed path. A protocol's own inner contracts are in no calldata.
    fn are_reached_in(self, step: usize) -> bool {
        let Some(request) = self.trust.evidence.requests.get(step) else {
            return false;
        };
        let mut reached = self.effects.reached.keys();
        reached.any(|address| self.has(*address) && mentions(request, *address))
    }

    fn have_a_token_in(self, step: usize) -> bool {
        let transfers = self.effects.transfers.iter();
        let mut moved = transfers.filter(|one| one.step == step);
        moved.any(|one| one.asset.address().is_some_and(|token| self.has(token)))
    }
}
