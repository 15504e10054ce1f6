//! Holds the allowances and other rights that stay open to what was asked.

use alloy::primitives::{Address, I256, U256};

use super::asked::Mention;
use super::mentions;
use super::review::{AccountReview, Breach, signed};
use super::tally::Tally;
use crate::chain::Names;
use crate::decode::{Claim, Grant};
use crate::guard::finding::{FindingKind, Remedy};
use crate::guard::quotes;
use crate::protocol::ContractKind;
use crate::simulate::Approval;
use crate::types::{Asset, GrantKind, Holding, Movement, Tallied};

pub(super) struct Right {
    pub step: usize,
    pub kind: GrantKind,
    /// For credit, what is borrowed.
    pub asset: Asset,
    pub spender: Address,
    /// What the steps open, or with a minus, what they use of an earlier allowance.
    pub change: I256,
    /// Zero unless the steps set it.
    pub left_open: U256,
}

/// Those of the steps that have words.
pub(super) fn of(review: &AccountReview<'_>) -> Vec<Right> {
    let trust = review.trust;
    let mut rights = Vec::new();
    if !review.has_run() {
        for reading in trust.evidence.readings.iter().flat_map(|one| one.flatten()) {
            for (_, claim) in &reading.claims {
                if let Claim::Grant(grant) = claim {
                    rights.push(of_signature(review, grant));
                }
            }
        }
    } else if review.account == trust.signer() {
        for approval in &review.effects.approvals {
            rights.push(of_approval(review, approval));
        }
    }
    rights.retain(|right| trust.intent(right.step).is_some());
    rights
}

fn of_signature(review: &AccountReview<'_>, grant: &Grant) -> Right {
    Right {
        step: 0,
        kind: grant.kind,
        asset: counted_in(review, grant.asset),
        spender: grant.spender,
        change: signed(grant.amount),
        left_open: grant.amount,
    }
}

/// To set an allowance counts in full, since the spender may use the old one first.
fn of_approval(review: &AccountReview<'_>, approval: &Approval) -> Right {
    let mut change = signed(approval.remaining) - signed(approval.before);
    let mut left_open = U256::ZERO;
    if let Some(granted) = approval.granted {
        // No balance check shows what a stranger does with any other right while it has it.
        let is_on_tokens = matches!(approval.kind, GrantKind::Allowance | GrantKind::Permit2);
        let is_watched = is_on_tokens || review.trust.is_known(approval.spender);
        left_open = if is_watched {
            approval.remaining
        } else {
            granted
        };
        change = signed(left_open);
        if is_set_by_permit(review, approval) {
            // It was counted when it was signed.
            change -= signed(granted);
        }
    }
    Right {
        step: approval.step,
        kind: approval.kind,
        asset: counted_in(review, approval.token.asset),
        spender: approval.spender,
        change,
        left_open,
    }
}

fn is_set_by_permit(review: &AccountReview<'_>, approval: &Approval) -> bool {
    let permitted =
        crate::guard::spending::permitted_amount(review.trust, review.effects, approval);
    approval.granted == Some(permitted)
}

fn counted_in(review: &AccountReview<'_>, asset: Asset) -> Asset {
    let kind = asset
        .address()
        .and_then(|token| review.trust.evidence.kind_of(token));
    match kind {
        Some(ContractKind::DebtToken { underlying }) => Asset::Contract(underlying),
        _ => asset,
    }
}

pub(super) fn breaches(review: &AccountReview<'_>, tally: &Tally, names: &Names) -> Vec<Breach> {
    let mut breaches = Vec::new();
    for right in of(review) {
        if right.left_open.is_zero() || needs_no_asking(review, &right) {
            continue;
        }
        let token = names.token(right.asset);
        let reason = if right.kind.has_amount() {
            let most = most_asked(review, tally, &right);
            if exposure(tally, &right).max(right.left_open) <= most {
                continue;
            }
            if most.is_zero() {
                "you did not ask for that".to_owned()
            } else {
                format!("you asked for {} in all", token.amount(most))
            }
        } else if is_asked_for(review, &right) {
            continue;
        } else {
            "you did not ask for that".to_owned()
        };
        let label = names.label(right.spender);
        let what = right.kind.describe(&token.amount(right.left_open));
        breaches.push(Breach {
            kind: FindingKind::NotAsked,
            step: right.step,
            subject: right.spender,
            message: format!("{label} may {what}, and {reason}"),
            remedy: Remedy::Allow,
            is_stated: false,
        });
    }
    breaches
}

/// `grants` has judged a spender that is not fit to be one, and the user's own paymaster.
fn needs_no_asking(review: &AccountReview<'_>, right: &Right) -> bool {
    let trust = review.trust;
    let grant = Grant {
        kind: right.kind,
        asset: right.asset,
        owner: trust.signer(),
        spender: right.spender,
        amount: right.left_open,
    };
    trust.mandate.policy.allowed.contains(&right.spender)
        || trust.objection_to_spender(right.spender).is_some()
        || quotes::is_approval_for_route(trust, grant)
}

/// What the spender was paid under this intent, and what it may still take.
fn exposure(tally: &Tally, right: &Right) -> U256 {
    let spender = right.spender;
    let asset = right.asset;
    let paid = tally.positive(Tallied::Paid {
        to: spender,
        what: Holding::Wallet(asset),
    });
    paid.saturating_add(tally.positive(Tallied::Approved { spender, asset }))
}

fn most_asked(review: &AccountReview<'_>, tally: &Tally, right: &Right) -> U256 {
    let trust = review.trust;
    let asked = &review.asked;
    let mut for_spender = U256::ZERO;
    let mut may_leave = U256::ZERO;
    for movement in asked.movements() {
        match movement {
            Movement::Approve {
                spender,
                asset,
                most,
            } => {
                if spender == right.spender && asset == right.asset {
                    for_spender = for_spender.saturating_add(most);
                }
            }
            Movement::Pay { to, what, most } => {
                if to == right.spender && what.asset() == right.asset {
                    for_spender = for_spender.saturating_add(most);
                }
            }
            Movement::Exchange {
                gives: what, most, ..
            }
            | Movement::Spend { what, most } => {
                if trust.is_same_coin(what.asset(), right.asset) {
                    may_leave = may_leave.saturating_add(most);
                }
            }
            Movement::Bridge { asset, most, .. } => {
                if trust.is_same_coin(asset, right.asset) {
                    may_leave = may_leave.saturating_add(most);
                }
            }
        }
    }
    if !for_spender.is_zero() {
        return for_spender;
    }

    let mentioned = mentions::most_of(review, right.asset);
    if trust.is_known(right.spender) {
        // It takes tokens only on their owner's order, so it may keep an allowance on a token that
        // the request spends.
        let asks_for_a_right = asked.mentions().any(|one| one.grants_rights);
        let is_mentioned = asked.mention_of(right.asset) != Mention::Absent;
        let mut items = review.balances.iter();
        let mut transfers = review.effects.transfers.iter();
        let leaves = !tally.deficit(Holding::Wallet(right.asset)).is_zero()
            || items.any(|one| one.token.asset == right.asset && one.simulated.is_negative())
            || transfers.any(|one| {
                one.asset == right.asset && one.from == review.account && one.to == right.spender
            });
        let has_no_amount = !asks_for_a_right || mentioned.is_zero();
        if !may_leave.is_zero() || leaves || (is_mentioned && has_no_amount) {
            return U256::MAX;
        }
        return mentioned;
    }
    if asked.has_address(right.spender) {
        return may_leave.saturating_add(mentioned);
    }
    // A later step of the same command uses it up, as the review of all of them showed.
    if trust.mandate.has_later_steps {
        return may_leave.saturating_add(mentioned);
    }
    U256::ZERO
}

/// For a right that has no amount.
fn is_asked_for(review: &AccountReview<'_>, right: &Right) -> bool {
    let asked = &review.asked;
    if !asked
        .mentions_with(right.spender)
        .any(|one| one.grants_rights)
    {
        return false;
    }
    match right.kind {
        GrantKind::Manager | GrantKind::Account => !asked.mentions_amounts(),
        _ => right
            .asset
            .address()
            .is_some_and(|collection| asked.has_address(collection)),
    }
}
