//! The allowances that one transaction leaves open, uses up or takes back.
//!
//! A spender can act between the simulation and the block, and need not do there what it did on
//! the fork. So an allowance that is set counts in full, whatever it replaces, and its use frees
//! only what is counted as having left.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::Transaction;
use super::list::{AllowanceId, SpendList};
use super::receipts;
use crate::chain::Contract;
use crate::decode::{Claim, Grant};
use crate::guard::trust::Trust;
use crate::simulate::{Approval, Change, Effects, TracedClaim};
use crate::types::{AllowanceSource, Asset, CheckedBalance, GrantKind};

pub(super) fn add_to(list: &mut SpendList<'_>, transaction: &Transaction<'_>) {
    let mut allowances = Vec::new();
    for approval in &transaction.effects.approvals {
        if !approval.kind.has_amount() {
            add_right(list, transaction, approval);
        } else if !is_fee(transaction, approval) {
            allowances.push(Allowance::traced(transaction, approval));
        }
    }
    for allowance in &allowances {
        let open = allowance.open(transaction, &allowances);
        allowance.add_to(list, transaction, open);
    }
    add_unread_approvals(list, transaction);
    for safe in &transaction.safes {
        add_grants_of_safe(list, transaction, *safe);
    }
}

/// One of the account's allowances, with what the calls in the trace do to it.
struct Allowance<'a> {
    approval: &'a Approval,
    /// What it would end as, if the spender took nothing.
    unused: U256,
    /// The sum of all that it is set to or raised by.
    given: U256,
    /// The account's own call sets it, as it will on the chain.
    is_overwritten: bool,
    /// What a signed permit sets it to. That was counted when it was signed.
    permitted: U256,
}

impl<'a> Allowance<'a> {
    fn traced(transaction: &Transaction<'_>, approval: &'a Approval) -> Self {
        let mut allowance = Self {
            approval,
            unused: approval.before,
            given: U256::ZERO,
            is_overwritten: false,
            permitted: permitted_amount(transaction.trust, transaction.effects, approval),
        };
        for traced in &transaction.effects.claims {
            let Some(amount) = amount_granted(transaction.trust, traced, approval) else {
                continue;
            };
            allowance.given = allowance.given.saturating_add(amount);
            if traced.field.starts_with("permit.") {
                allowance.unused = allowance.unused.max(amount);
            } else if traced.field.starts_with("increaseAllowance.") {
                allowance.unused = allowance.unused.saturating_add(amount);
            } else if traced.caller == transaction.trust.signer() {
                allowance.is_overwritten = true;
                allowance.unused = amount;
            }
        }
        allowance
    }

    fn used(&self) -> U256 {
        self.unused.saturating_sub(self.approval.remaining)
    }

    /// How much of it counts as open afterwards.
    fn open(&self, transaction: &Transaction<'_>, all: &[Self]) -> U256 {
        let approval = self.approval;
        let asset = approval.token.asset;
        if takes_only_when_asked(transaction, approval.spender) {
            if self.used().is_zero() {
                return approval.remaining;
            }
            // What the call may take beyond the simulation counts as having left.
            let shortfall = transaction.shortfalls.get(&asset).copied();
            return approval
                .remaining
                .saturating_sub(shortfall.unwrap_or_default());
        }
        if is_lowered(transaction, approval) {
            return approval.remaining;
        }

        let left = left_by(transaction, approval);
        let mut used_by_all = U256::ZERO;
        for other in all {
            if other.approval.token.asset == asset && other.approval.kind == approval.kind {
                used_by_all = used_by_all.saturating_add(other.used());
            }
        }
        let sent = transaction.sent_by(transaction.trust.signer(), asset);
        let came_back = sent.max(used_by_all).saturating_sub(left);
        let open = approval
            .remaining
            .saturating_add(self.used().min(came_back));
        // A check leaves some room, in which each of several approvals could be used.
        let is_repeated = self.given > approval.granted.unwrap_or_default();
        let counts_in_full =
            is_unchecked(transaction, approval) || (is_repeated && transaction.is_foreign());
        if !counts_in_full {
            return open;
        }
        // The spender can take all that it is given, even if the batch takes it back.
        let mut counted = pulled(transaction, approval).saturating_sub(came_back);
        let change = transaction
            .effects
            .change(transaction.trust.signer(), asset, None);
        if let Some(shortfall) = transaction.shortfalls.get(&asset)
            && change.is_none_or(Change::is_loss)
            && all.len() == 1
        {
            // The worst case has counted that much of it as leaving.
            counted = counted.saturating_add(*shortfall);
        }
        let given = self.given.max(approval.granted.unwrap_or_default());
        open.max(given.saturating_sub(counted))
    }

    fn add_to(&self, list: &mut SpendList<'_>, transaction: &Transaction<'_>, open: U256) {
        let approval = self.approval;
        let id = AllowanceId {
            asset: approval.token.asset,
            spender: approval.spender,
            source: source_of(approval.kind),
        };
        if self.is_overwritten {
            if open.is_zero() {
                list.revoke(id, approval.before);
            }
            list.open(id, open);
        } else if !self.permitted.is_zero() {
            list.release(id, self.permitted);
            list.open(id, open);
        } else if approval.remaining > self.unused {
            // A call that is not decoded sets it.
            list.open(id, open);
        } else if is_lowered(transaction, approval) {
            list.revoke(id, approval.before.saturating_sub(open));
        } else {
            list.release(id, approval.before.saturating_sub(open));
            list.open(id, open.saturating_sub(approval.before));
        }
    }
}

/// Of an allowance that the account has on the chain.
fn source_of(kind: GrantKind) -> AllowanceSource {
    match kind {
        GrantKind::Permit2 => AllowanceSource::Permit2,
        _ => AllowanceSource::Token,
    }
}

/// What a signed permit sets this allowance to.
pub(in crate::guard) fn permitted_amount(
    trust: &Trust<'_>,
    effects: &Effects,
    approval: &Approval,
) -> U256 {
    let mut highest = U256::ZERO;
    for traced in &effects.claims {
        if traced.field.starts_with("permit.")
            && let Some(amount) = amount_granted(trust, traced, approval)
        {
            highest = highest.max(amount);
        }
    }
    highest
}

/// What this call gives, if it is about this allowance and goes to the contract that stores it.
fn amount_granted(trust: &Trust<'_>, traced: &TracedClaim, approval: &Approval) -> Option<U256> {
    let Claim::Grant(grant) = traced.claim else {
        return None;
    };
    // The wrapped native token has no permits, and takes the call as a deposit of nothing.
    let is_ignored =
        trust.is_wrapped_native(traced.contract) && !traced.field.starts_with("approve.");
    let is_same_allowance = stores(trust, traced, approval)
        && grant.kind == approval.kind
        && grant.asset == approval.token.asset
        && grant.owner == trust.signer()
        && grant.spender == approval.spender;
    (is_same_allowance && !is_ignored).then_some(grant.amount)
}

/// A spender in the address book takes only what the account's own call or signature tells it to.
fn takes_only_when_asked(transaction: &Transaction<'_>, spender: Address) -> bool {
    let role = transaction.trust.chain().role_of(spender);
    role.is_some_and(|role| role.may_spend() && !role.is_open_to_all())
}

/// Whether someone else composed it, and no balance check bounds what the spender takes. None
/// covers a credit, and a limit in dollars relies on none. Before the batch is planned, it is taken
/// to get the checks that it can carry.
fn is_unchecked(transaction: &Transaction<'_>, approval: &Approval) -> bool {
    let trust = transaction.trust;
    if !trust.is_only_signed && !transaction.is_foreign() {
        return false;
    }
    if trust.is_only_signed || trust.has_limit_in_dollars() || approval.kind == GrantKind::Credit {
        return true;
    }
    let Some(checks) = &trust.evidence.checks else {
        return !trust.evidence.can_carry_checks;
    };
    let balance = approval.token.asset.address().map(CheckedBalance::Erc20);
    let mut checks = checks.iter();
    !checks.any(|check| check.holder == trust.signer() && Some(check.balance) == balance)
}

/// What the spender's own calls take on the fork.
fn pulled(transaction: &Transaction<'_>, approval: &Approval) -> U256 {
    let trust = transaction.trust;
    let mut pulled = U256::ZERO;
    for traced in &transaction.effects.claims {
        let Claim::Transfer {
            asset,
            from,
            amount,
            ..
        } = traced.claim
        else {
            continue;
        };
        let is_by_spender = traced.caller == approval.spender && from == trust.signer();
        if is_by_spender && asset == approval.token.asset && stores(trust, traced, approval) {
            pulled = pulled.saturating_add(amount);
        }
    }
    pulled
}

/// Whether the call goes to the contract that stores this allowance.
fn stores(trust: &Trust<'_>, traced: &TracedClaim, approval: &Approval) -> bool {
    match approval.kind {
        GrantKind::Permit2 => trust.chain().role_of(traced.contract) == Some(Contract::PERMIT2),
        _ => approval.token.asset == Asset::Contract(traced.contract),
    }
}

/// What the account loses of the approved token, or borrows by the credit.
fn left_by(transaction: &Transaction<'_>, approval: &Approval) -> U256 {
    let signer = transaction.trust.signer();
    let asset = approval.token.asset;
    if receipts::is_debt(transaction.trust, asset) {
        let debt = transaction.effects.change(signer, asset, None);
        return debt.map_or(U256::ZERO, Change::gain);
    }
    transaction.loss_of(signer, asset)
}

/// Whether the account's own `decreaseAllowance` is all that can have lowered it.
fn is_lowered(transaction: &Transaction<'_>, approval: &Approval) -> bool {
    let trust = transaction.trust;
    let asset = approval.token.asset;
    let steps = transaction.effects.steps.clone();
    let mut readings = trust.evidence.readings.get(steps).into_iter().flatten();
    let is_asked_for = readings.any(|reading| {
        let mut claims = reading.claims.iter();
        reading.to == asset.address() && claims.any(|(_, claim)| *claim == Claim::LowersAllowance)
    });
    let is_unused = transaction.sent_by(trust.signer(), asset).is_zero();
    is_asked_for && is_unused && approval.granted.is_none()
}

/// The paymaster's allowance is the fee, which is counted as such.
fn is_fee(transaction: &Transaction<'_>, approval: &Approval) -> bool {
    let evidence = transaction.trust.evidence;
    let (Some(grant), Some(fee)) = (evidence.gas_grant, &evidence.max_fee) else {
        return false;
    };
    approval.kind == grant.kind
        && approval.spender == grant.spender
        && approval.token.asset == fee.token.asset
        && approval.remaining <= fee.units
}

/// Even one that is closed again counts, since no check covers what its holder takes meanwhile.
fn add_right(list: &mut SpendList<'_>, transaction: &Transaction<'_>, approval: &Approval) {
    let is_closed = approval.remaining.is_zero();
    if is_closed && takes_only_when_asked(transaction, approval.spender) {
        return;
    }
    let right = Grant {
        kind: approval.kind,
        asset: approval.token.asset,
        owner: transaction.trust.signer(),
        spender: approval.spender,
        amount: approval.granted.unwrap_or_default(),
    };
    list.add_grant(right, source_of(right.kind));
}

/// An `approve` that left no allowance to read. That of an NFT does not, once the same transaction
/// clears it.
fn add_unread_approvals(list: &mut SpendList<'_>, transaction: &Transaction<'_>) {
    let effects = transaction.effects;
    for traced in &effects.claims {
        let Claim::Grant(grant) = traced.claim else {
            continue;
        };
        let is_own_call = traced.caller == transaction.trust.signer();
        if !is_own_call || !traced.field.starts_with("approve.") {
            continue;
        }
        let mut approvals = effects.approvals.iter();
        let is_read = approvals.any(|approval| {
            approval.token.asset == grant.asset && approval.spender == grant.spender
        });
        if !is_read && !takes_only_when_asked(transaction, grant.spender) {
            list.add_grant(with_nft_id(transaction, grant), source_of(grant.kind));
        }
    }
}

/// ERC-721's `approve` decodes as an allowance whose amount is the id.
fn with_nft_id(transaction: &Transaction<'_>, grant: Grant) -> Grant {
    let token = transaction.trust.evidence.names.token(grant.asset);
    if grant.kind != GrantKind::Allowance || token.decimals.is_some() {
        return grant;
    }
    Grant {
        kind: GrantKind::Nft(grant.amount),
        amount: U256::ONE,
        ..grant
    }
}

/// The fork reads only the account's allowances, so those of a Safe go by its calls. A router's is
/// used up by what the Safe loses of the token.
fn add_grants_of_safe(list: &mut SpendList<'_>, transaction: &Transaction<'_>, safe: Address) {
    let mut losses = BTreeMap::new();
    for traced in &transaction.effects.claims {
        let Claim::Grant(grant) = traced.claim else {
            continue;
        };
        if grant.owner != safe {
            continue;
        }
        let mut grant = with_nft_id(transaction, grant);
        if grant.kind.has_amount() && takes_only_when_asked(transaction, grant.spender) {
            let lost = losses
                .entry(grant.asset)
                .or_insert_with(|| transaction.loss_of(safe, grant.asset));
            let taken = grant.amount.min(*lost);
            *lost -= taken;
            grant.amount -= taken;
        }
        list.add_grant(grant, AllowanceSource::Safe);
    }
}
