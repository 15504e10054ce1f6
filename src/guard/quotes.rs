//! Holds an aggregator's call to the quote that the user was shown.
//!
//! A route passes through contracts that nobody named. Where it keeps to its quote, those are its
//! own business.

use alloy::primitives::{Address, U256};

use super::finding::{FindingKind, Findings, Location};
use super::trust::{Trust, is_burn_address};
use crate::decode::Grant;
use crate::protocol::ContractKind;
use crate::simulate::{Change, Effects};
use crate::types::{Amount, Asset, GrantKind, Payout, Quoted, Request, RequestId};

/// In seconds: about one block of Ethereum.
const TIME_TO_MINE: u64 = 12;
/// A token that counts in shares can move this many base units less than it was asked to.
const ROUNDING: U256 = U256::from_limbs([2, 0, 0, 0]);

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    for (step, request) in trust.evidence.requests.iter().enumerate() {
        let Some(quote) = request.proposal.quote.as_deref() else {
            continue;
        };
        let Some(call) = request.call() else {
            continue;
        };
        let at = Location::step(step);
        judge_expiry(trust, quote, call.to, &at, findings);
        if quote.is_approval {
            continue;
        }
        judge_other_chain(trust, quote, &at, findings);
        let mut transactions = trust.evidence.transactions.iter();
        if let Some(effects) = transactions.find(|effects| effects.steps.contains(&step)) {
            judge_effects(trust, quote, call.to, effects, &at, findings);
        }
    }
}

fn judge_expiry(
    trust: &Trust<'_>,
    quote: &Quoted,
    callee: Address,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let Some(expiry) = quote.expires_at else {
        return;
    };
    if expiry.seconds() < trust.mandate.now.seconds() + TIME_TO_MINE {
        let provider = &quote.provider;
        let message =
            format!("{provider}'s quote ends at {expiry}, and a later deposit may be lost");
        findings.add(at, FindingKind::ExpiredQuote, callee, message);
    }
}

fn judge_other_chain(
    trust: &Trust<'_>,
    quote: &Quoted,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let Payout::Far {
        recipient, what, ..
    } = &quote.payout
    else {
        return;
    };
    let recipient = *recipient;
    let provider = &quote.provider;
    let label = findings.names.label(recipient);
    let message = format!(
        "what happens on the other chain cannot be checked: \
         only {provider} says that it pays {label} {what}"
    );
    findings.add(at, FindingKind::OtherChain, recipient, message);

    if is_burn_address(recipient) {
        let message = format!("the route would pay out to {label}");
        findings.add(at, FindingKind::FatalSink, recipient, message);
    } else if !trust.is_only_named(recipient) {
        let message =
            format!("on the other chain this pays {label}, which is no account that you named");
        findings.add(at, FindingKind::UnnamedRecipient, recipient, message);
    }
}

fn judge_effects(
    trust: &Trust<'_>,
    quote: &Quoted,
    callee: Address,
    effects: &Effects,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let provider = &quote.provider;
    if sole_route(trust, effects).is_none() {
        let message =
            format!("other steps in the same transaction could hide what {provider}'s call does");
        findings.add(at, FindingKind::MixedQuote, callee, message);
    } else if let Some(breach) = breach(trust, quote, effects) {
        let message = format!("{provider}'s call breaks its quote: {breach}");
        findings.add(at, FindingKind::BrokenQuote, callee, message);
    }
}

/// The route's request, if the transaction has nothing else but approvals for it or for gas.
fn sole_route<'a>(trust: &Trust<'a>, effects: &Effects) -> Option<&'a Request> {
    let requests = trust.evidence.requests.get(effects.steps.clone())?;
    let mut others = requests.iter().filter(|request| !is_own_approval(request));
    let request = others.next()?;
    let is_alone = others.next().is_none();
    (is_alone && request.route().is_some()).then_some(request)
}

fn is_own_approval(request: &Request) -> bool {
    let quote = request.proposal.quote.as_deref();
    request.id == RequestId::FOR_GAS || quote.is_some_and(|quote| quote.is_approval)
}

/// How the transaction departs from the quote, if it does.
fn breach(trust: &Trust<'_>, quote: &Quoted, effects: &Effects) -> Option<String> {
    let signer = trust.signer();
    let price = amount(trust, quote.pays, quote.most);
    for change in effects.changes_of(signer) {
        let allowed = match change.id {
            Some(_) => U256::ZERO,
            None => quote.allows(change.token.asset),
        };
        if change.loss() > allowed {
            return Some(format!("{change} leaves, and it was for {price}"));
        }
    }
    for change in effects.changes_of(signer) {
        if !change.is_loss() && is_debt_token(trust, change.token.asset) {
            return Some(format!("it leaves you with {change}, which is a debt"));
        }
    }
    match quote.payout {
        Payout::Here { asset, least } => {
            let change = effects.change(signer, asset, None);
            let gain = change.map_or(U256::ZERO, Change::gain);
            let received = amount(trust, asset, gain);
            let promised = amount(trust, asset, least);
            (gain < least).then(|| format!("you get {received}, and it promised {promised}"))
        }
        Payout::Far { .. } => {
            let change = effects.change(signer, quote.pays, None);
            let loss = change.map_or(U256::ZERO, Change::loss);
            let is_short = loss.saturating_add(ROUNDING) < quote.most;
            let deposited = amount(trust, quote.pays, loss);
            is_short.then(|| format!("it deposits {deposited} of {price}"))
        }
    }
}

fn amount(trust: &Trust<'_>, asset: Asset, units: U256) -> Amount {
    trust.evidence.names.token(asset).amount(units)
}

fn is_debt_token(trust: &Trust<'_>, asset: Asset) -> bool {
    let Asset::Contract(token) = asset else {
        return false;
    };
    let kind = trust.evidence.kind_of(token);
    matches!(kind, Some(ContractKind::DebtToken { .. }))
}

/// Whether the transaction is a route that keeps to its quote, so that those whom it pays need no
/// name.
pub(super) fn is_kept(trust: &Trust<'_>, effects: &Effects) -> bool {
    let Some(request) = sole_route(trust, effects) else {
        return false;
    };
    let Some(quote) = request.route() else {
        return false;
    };
    if breach(trust, quote, effects).is_some() {
        return false;
    }
    match quote.payout {
        Payout::Here { .. } => true,
        Payout::Far { .. } => {
            let callee = request.call().map(|call| call.to);
            has_only_trades(trust, effects, callee, quote.pays)
        }
    }
}

/// A deposit goes to a contract of the provider's choice, which may be one that keeps a position
/// of the user's. Paying that position out shows as a loss to someone who got nothing for it, or
/// only the deposit.
fn has_only_trades(
    trust: &Trust<'_>,
    effects: &Effects,
    callee: Option<Address>,
    deposited: Asset,
) -> bool {
    let is_deposit = |gain: &Change| Some(gain.holder) == callee && gain.token.asset == deposited;
    for loss in effects.changes.iter().filter(|change| change.is_loss()) {
        if loss.holder == trust.signer() || trust.is_wrapped_native(loss.holder) {
            continue;
        }
        let got_something = effects
            .changes_of(loss.holder)
            .any(|change| !change.is_loss() && !is_deposit(change));
        if !got_something {
            return false;
        }
    }
    true
}

/// Whether this is the exact approval for a route that the same command goes on to.
pub(super) fn is_approval_for_route(trust: &Trust<'_>, grant: Grant) -> bool {
    if grant.kind != GrantKind::Allowance || trust.is_known(grant.spender) {
        return false;
    }
    trust.mandate.routes.iter().any(|request| {
        let Some(quote) = request.route() else {
            return false;
        };
        let callee = request.call().map(|call| call.to);
        quote.pays == grant.asset && quote.most == grant.amount && callee == Some(grant.spender)
    })
}
