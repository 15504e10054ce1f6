//! The allowances and other approvals over the account's assets that some steps set or used.
//!
//! The trace says which ones to compare, and the two states say what they are.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolEvent;

use super::frame::Frame;
use super::trace::{Trace, TracedClaim};
use super::world::World;
use crate::chain::Contract;
use crate::decode::Claim;
use crate::standards::{credit, erc20, erc6909, nft, permit2};
use crate::types::{Asset, GrantKind, Token};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Approval {
    pub kind: GrantKind,
    pub token: Token,
    pub spender: Address,
    pub before: U256,
    /// The highest amount that it was set to. `None` where it was only used.
    pub granted: Option<U256>,
    pub remaining: U256,
    pub step: usize,
}

impl Approval {
    /// Whether both give the same spender the same thing, whatever is left of it.
    pub(super) fn grants_same_as(&self, other: &Self) -> bool {
        self.kind == other.kind
            && self.token.asset == other.token.asset
            && self.spender == other.spender
            && self.granted == other.granted
    }
}

pub(super) fn read(
    before: &mut World<'_>,
    after: &mut World<'_>,
    owner: Address,
    trace: &Trace<'_>,
) -> Vec<Approval> {
    let mut candidates = Candidates {
        owner,
        permit2: after.chain.addresses_of(Contract::PERMIT2).to_vec(),
        by_key: BTreeMap::new(),
    };
    for traced in &trace.frames {
        candidates.add_frame(traced.frame, traced.step);
    }
    for traced in &trace.claims {
        candidates.add_claim(traced);
    }

    let mut approvals = Vec::new();
    for (key, candidate) in candidates.by_key {
        if let Some(approval) = compare(before, after, owner, key, candidate) {
            approvals.push(approval);
        }
    }
    approvals.sort_by_key(|approval| approval.step);
    approvals
}

/// One of the owner's approvals.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ApprovalKey {
    /// The contract that stores it.
    contract: Address,
    kind: GrantKind,
    asset: Asset,
    spender: Address,
}

/// What the trace says of an approval that may have changed.
#[derive(Clone, Copy)]
struct Candidate {
    step: usize,
    /// `None` where no decoded call set it.
    requested: Option<RequestedAmounts>,
}

/// What the calls that set one approval asked for.
#[derive(Clone, Copy)]
struct RequestedAmounts {
    highest: U256,
    last: U256,
}

struct Candidates {
    owner: Address,
    permit2: Vec<Address>,
    by_key: BTreeMap<ApprovalKey, Candidate>,
}

impl Candidates {
    /// Any address that a contract hashed or logged together with the owner's may be a spender.
    fn add_frame(&mut self, frame: &Frame, step: usize) {
        let contract = frame.to;
        let mut others = Vec::new();
        if frame.mapping_keys.contains(&self.owner) {
            others.extend_from_slice(&frame.mapping_keys);
        }
        for log in &frame.logs {
            if log.topics().get(1) != Some(&self.owner.into_word()) {
                continue;
            }
            if let Ok(event) = nft::Approval::decode_log(log) {
                let kind = GrantKind::Nft(event.id);
                self.add(step, contract, kind, contract, event.approved);
            }
            for topic in log.topics().iter().skip(2) {
                others.push(Address::from_word(*topic));
            }
        }
        others.retain(|other| *other != self.owner);

        for &spender in &others {
            if self.permit2.contains(&contract) {
                // Permit2 keys an allowance by its token too, which is one of the same addresses.
                for &token in &others {
                    self.add(step, contract, GrantKind::Permit2, token, spender);
                }
            } else {
                for kind in [GrantKind::Allowance, GrantKind::Operator, GrantKind::Credit] {
                    self.add(step, contract, kind, contract, spender);
                }
            }
        }
    }

    fn add(
        &mut self,
        step: usize,
        contract: Address,
        kind: GrantKind,
        token: Address,
        spender: Address,
    ) {
        let key = ApprovalKey {
            contract,
            kind,
            asset: Asset::Contract(token),
            spender,
        };
        let requested = None;
        let candidate = Candidate { step, requested };
        self.by_key.entry(key).or_insert(candidate);
    }

    fn add_claim(&mut self, traced: &TracedClaim) {
        let Claim::Grant(grant) = traced.claim else {
            return;
        };
        if grant.owner != self.owner {
            return;
        }
        let key = ApprovalKey {
            contract: traced.contract,
            kind: grant.kind,
            asset: grant.asset,
            spender: grant.spender,
        };
        let earlier = self.by_key.get(&key).and_then(|known| known.requested);
        let earlier_highest = earlier.map_or(U256::ZERO, |amounts| amounts.highest);
        let candidate = Candidate {
            step: traced.step,
            requested: Some(RequestedAmounts {
                highest: earlier_highest.max(grant.amount),
                last: grant.amount,
            }),
        };
        self.by_key.insert(key, candidate);
    }
}

/// `None` where the approval was neither set nor used.
fn compare(
    before: &mut World<'_>,
    after: &mut World<'_>,
    owner: Address,
    key: ApprovalKey,
    candidate: Candidate,
) -> Option<Approval> {
    let initial = read_amount(before, owner, key).unwrap_or_default();
    let remaining = match read_amount(after, owner, key) {
        Some(amount) => amount,
        // ERC-721's `approve` decodes as an allowance, and is found through its event instead.
        None if key.kind == GrantKind::Allowance => return None,
        // Where the contract does not say, the calldata is taken at its word.
        None => candidate.requested?.last,
    };
    let requested = candidate.requested.map(|amounts| amounts.highest);
    let raised_to = (remaining > initial).then_some(remaining);
    let granted = requested.max(raised_to);
    if granted.is_none() && remaining == initial {
        return None;
    }
    Some(Approval {
        kind: key.kind,
        token: after.token(key.asset),
        spender: key.spender,
        before: initial,
        granted,
        remaining,
        step: candidate.step,
    })
}

/// The approval's amount, or 1 for one that is only on or off. `None` where the contract has no
/// getter for it.
fn read_amount(world: &mut World<'_>, owner: Address, key: ApprovalKey) -> Option<U256> {
    let contract = key.contract;
    let spender = key.spender;
    match key.kind {
        GrantKind::Allowance => world.read(contract, &erc20::allowanceCall { owner, spender }),
        GrantKind::Permit2 => {
            let getter = permit2::allowanceCall {
                owner,
                token: key.asset.address()?,
                spender,
            };
            world.read(contract, &getter)
        }
        GrantKind::Credit => {
            let delegatee = spender;
            world.read(contract, &credit::borrowAllowanceCall { owner, delegatee })
        }
        GrantKind::Operator => {
            let operator = spender;
            let getter = nft::isApprovedForAllCall { owner, operator };
            world.read(contract, &getter).map(U256::from)
        }
        GrantKind::Nft(id) => {
            let Some(approved) = world.read(contract, &nft::getApprovedCall { id }) else {
                return world.read(contract, &erc6909::allowanceCall { owner, spender, id });
            };
            Some(U256::from(approved == spender && !spender.is_zero()))
        }
        GrantKind::Manager => {
            let getter = erc6909::isOperatorCall { owner, spender };
            world.read(contract, &getter).map(U256::from)
        }
        GrantKind::Account => None,
    }
}
