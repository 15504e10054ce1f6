//! What no limit can count, and so is refused while one is set.

use alloy::primitives::Address;

use super::wording;
use crate::decode::{Claim, Grant, Reading};
use crate::guard::finding::{FindingKind, Findings, Location};
use crate::guard::spending::SignatureSpending;
use crate::guard::trust::Trust;
use crate::protocol::ContractKind;
use crate::simulate::Evidence;
use crate::types::{GrantKind, Limit, SpendKind};

/// While any limit is set, nobody may be handed the whole account.
pub(super) fn judge_handovers(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let message = "it lets another act as the account, so no limit of yours could be kept";
    for (step, outermost) in trust.evidence.readings.iter().enumerate() {
        for reading in Reading::flatten(outermost) {
            for (field, claim) in &reading.claims {
                if let Some(subject) = handover_subject(trust, step, *claim) {
                    let at = Location::field(step, field);
                    findings.add(&at, FindingKind::OverLimit, subject, message);
                }
            }
        }
    }
}

/// Who could act as the account afterwards, or the signer where the claim does not say.
fn handover_subject(trust: &Trust<'_>, step: usize, claim: Claim) -> Option<Address> {
    let is_simulated = !trust.evidence.transactions.is_empty();
    match claim {
        Claim::Grant(grant) if grant.kind == GrantKind::Account => Some(grant.spender),
        Claim::OpenScope { agent, .. } => Some(agent),
        Claim::ChangesAccount(controller) if !is_simulated => {
            Some(controller.unwrap_or(trust.signer()))
        }
        // A new owner of a Safe needs only a name, and a contact has one.
        Claim::ChangesAccount(controller) if trust.is_foreign(step) => {
            controller.filter(|controller| *controller != trust.signer())
        }
        Claim::Blind => Some(trust.signer()),
        _ => None,
    }
}

/// A name, what is paid under it, and votes have no price.
pub(super) fn judge_names(trust: &Trust<'_>, limit: &Limit, findings: &mut Findings<'_>) {
    let message =
        format!("it hands over a name or votes, which your limit of {limit} cannot count");
    for (step, outermost) in trust.evidence.readings.iter().enumerate() {
        if !trust.is_foreign(step) {
            continue;
        }
        for reading in outermost.flatten() {
            for (field, claim) in &reading.claims {
                if let Some(holder) = new_holder(trust, reading, *claim) {
                    let at = Location::field(step, field);
                    findings.add(&at, FindingKind::OverLimit, holder, &message);
                }
            }
        }
    }
}

/// Who gets a name or votes, if that is someone else. Where the call does not say, its contract.
fn new_holder(trust: &Trust<'_>, reading: &Reading, claim: Claim) -> Option<Address> {
    let holder = match claim {
        Claim::HandsOver(None) => return reading.to,
        Claim::HandsOver(Some(holder)) => holder,
        Claim::SetsResolver { name, resolver } => {
            let in_use = &trust.evidence.overall.resolvers_in_use;
            if in_use.contains(&(name, resolver)) {
                return None;
            }
            resolver
        }
        _ => return None,
    };
    let is_own = holder == reading.caller || trust.evidence.is_own(holder);
    (!is_own).then_some(holder)
}

/// A limit in dollars needs a price for all that leaves or is approved.
pub(super) fn judge_unpriced(
    trust: &Trust<'_>,
    limit: &Limit,
    signature: &SignatureSpending,
    findings: &mut Findings<'_>,
) {
    let mut unpriced = Vec::new();
    for spend in &signature.spends {
        if spend.dollars.is_none() && !spend.is_release() {
            unpriced.push((spend.token, wording::describe(findings.names, spend)));
        }
    }
    for nft in &signature.nfts {
        unpriced.push((nft.token.asset.address(), format!("{nft} that leaves")));
    }
    let at = Location::step(signature.last_step);
    for (token, what) in unpriced {
        let message =
            format!("there is no price for {what}, so your limit of {limit} cannot count it");
        let subject = token.unwrap_or(trust.signer());
        findings.add(&at, FindingKind::OverLimit, subject, message);
    }
}

/// Whoever may take collateral or borrow later can bring a loan to its liquidation, which costs
/// more than what was taken.
pub(super) fn judge_collateral(
    trust: &Trust<'_>,
    limit: &Limit,
    signature: &SignatureSpending,
    findings: &mut Findings<'_>,
) {
    let evidence = trust.evidence;
    // What is only signed runs later. That goes for a Safe's transaction too, which may wait
    // behind one that borrows.
    let is_only_signed = evidence.transactions.is_empty();
    for spend in &signature.spends {
        let Some(receipt) = spend.via else {
            continue;
        };
        let is_taken_later = match spend.way {
            SpendKind::Opened(spender) => !trust.is_known(spender),
            SpendKind::Left => is_only_signed,
            SpendKind::Released(_) => false,
        };
        let kind = evidence.kind_of(receipt);
        let moves_health = matches!(
            kind,
            Some(ContractKind::DepositToken { .. } | ContractKind::DebtToken { .. })
        );
        if is_taken_later && moves_health && super::has_foreign_request(trust) {
            let message = format!(
                "it lets another take {} later, and your limit of {limit} cannot count a \
                 liquidation that may follow",
                findings.names.label(receipt)
            );
            let at = Location::step(signature.last_step);
            findings.add(&at, FindingKind::OverLimit, receipt, message);
        }
    }
}

/// Whoever holds a signed Safe transaction chooses when it runs, and the loan may be weaker by then.
pub(super) fn judge_signed_loan_change(
    trust: &Trust<'_>,
    limit: &Limit,
    run: &Evidence,
    findings: &mut Findings<'_>,
) {
    if super::has_foreign_request(trust) && !run.weakened_borrowers().is_empty() {
        let message = format!(
            "it borrows or takes out collateral whenever its holder likes, and your limit of \
             {limit} cannot count a liquidation that may follow"
        );
        findings.add(
            &Location::step(0),
            FindingKind::OverLimit,
            run.from,
            message,
        );
    }
}

/// An operator or a manager can take what no amount bounds.
pub(super) fn judge_rights(
    trust: &Trust<'_>,
    limits: &[Limit],
    signature: &SignatureSpending,
    findings: &mut Findings<'_>,
) {
    let at = Location::step(signature.last_step);
    // `judge_handovers` has the right to act as the account.
    let rights = signature.rights.iter();
    for right in rights.filter(|right| right.kind != GrantKind::Account) {
        let Some(limit) = limits
            .iter()
            .find(|limit| breaks(trust, signature, right, limit))
        else {
            continue;
        };
        let amount = findings.names.token(right.asset).amount(right.amount);
        let spender = findings.names.label(right.spender);
        let action = right.kind.describe(&amount);
        let message = format!("{spender} may {action}, which your limit of {limit} cannot count");
        findings.add(&at, FindingKind::OverLimit, right.spender, message);
    }
}

/// A position may hold any token. The user's own right over one passes a limit on a token.
fn breaks(trust: &Trust<'_>, signature: &SignatureSpending, right: &Grant, limit: &Limit) -> bool {
    if limit.scope.is_in_dollars() {
        return true;
    }
    let contract = right.asset.address();
    let keeps_positions = contract.is_some_and(|contract| signature.keepers.contains(&contract));
    let is_over_positions = right.kind == GrantKind::Manager || keeps_positions;
    is_over_positions && super::has_foreign_request(trust)
}

/// A position that could not be read, as a Safe's is, may hold any token.
pub(super) fn judge_unread_positions(
    trust: &Trust<'_>,
    signature: &SignatureSpending,
    findings: &mut Findings<'_>,
) {
    let at = Location::step(signature.last_step);
    for nft in &signature.nfts {
        if let Some(collection) = nft.token.asset.address()
            && signature.keepers.contains(&collection)
            && super::has_foreign_request(trust)
        {
            let message = format!("{nft} leaves, and your limits cannot count what it holds");
            findings.add(&at, FindingKind::OverLimit, collection, message);
        }
    }
}
