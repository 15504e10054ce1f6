//! Holds an aggregator's call to the quote that the user was shown.
//!
//! A route passes through contracts that nobody named. Where it keeps to its quote, those are its own business.

use alloy::primitives::U256;

use super::finding::{FindingKind, Findings};
use super::trust::{Trust, is_burn_address};
use crate::chain::Contract;
use crate::decode::Grant;
use crate::protocol::ContractKind;
use crate::simulate::{Change, Effects};
use crate::types::{Asset, GrantKind, Payout, Quoted, Request, RequestId};

/// In seconds: about one block of Ethereum.
const TIME_TO_MINE: u64 = 12;
/// A token that counts in shares can move this many base units less than it was asked to.
const ROUNDING: U256 = U256::from_limbs([2, 0, 0, 0]);

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    for (step, request) in trust.evidence.requests.iter().enumerate() {
        let Some((quote, call)) = request.proposal.quote.as_deref().zip(request.call()) else {
            continue;
        };
        let provider = &quote.provider;
        if let Some(time) = quote
            .expires_at
            .filter(|time| time.seconds() < trust.mandate.now.seconds() + TIME_TO_MINE)
        {
            let message =
                format!("{provider}'s quote ends at {time}, and a later deposit may be lost");
            findings
                .in_effects_of(step)
                .add(FindingKind::ExpiredQuote, call.to, message);
        }
        if quote.is_approval {
            continue;
        }
        if let Payout::Far { recipient, what } = &quote.payout {
            let label = findings.names.label(*recipient);
            let message = format!(
                "what happens on the other chain cannot be checked: only {provider} says that it pays {label} {what}"
            );
            let place =
                findings
                    .in_effects_of(step)
                    .also(FindingKind::OtherChain, *recipient, message);
            match () {
                () if is_burn_address(*recipient) => place.add(
                    FindingKind::FatalSink,
                    *recipient,
                    format!("the route would pay out to {label}"),
                ),
                () if trust.is_named(*recipient) && !trust.is_known(*recipient) => {}
                () => place.add(
                    FindingKind::UnnamedRecipient,
                    *recipient,
                    format!(
                        "on the other chain this pays {label}, which is no account that you named"
                    ),
                ),
            }
        }
        let Some(effects) = trust
            .evidence
            .transactions
            .iter()
            .find(|scope| scope.steps.contains(&step))
        else {
            continue;
        };
        match (route_of(trust, effects), breach(trust, quote, effects)) {
            (None, _) => {
                let message = format!(
                    "other steps in the same transaction could hide what {provider}'s call does"
                );
                findings
                    .in_effects_of(step)
                    .add(FindingKind::MixedQuote, call.to, message);
            }
            (_, Some(breach)) => findings.in_effects_of(step).add(
                FindingKind::BrokenQuote,
                call.to,
                format!("{provider}'s call breaks its quote: {breach}"),
            ),
            _ => {}
        }
    }
}

/// The quote, if this transaction has nothing but a route and approvals for it or for gas.
fn route_of<'a>(trust: &Trust<'a>, effects: &Effects) -> Option<&'a Quoted> {
    let is_approval = |request: &&Request| {
        request.id == RequestId::FOR_GAS
            || request
                .proposal
                .quote
                .as_ref()
                .is_some_and(|quote| quote.is_approval)
    };
    let mut others = trust
        .evidence
        .requests
        .get(effects.steps.clone())?
        .iter()
        .filter(|request| !is_approval(request));
    others.next()?.route().filter(|_| others.next().is_none())
}

fn breach(trust: &Trust<'_>, quote: &Quoted, effects: &Effects) -> Option<String> {
    let names = &trust.evidence.names;
    let own = || effects.changes_of(trust.signer());
    let amount = |asset: Asset, units: U256| names.token(asset).amount(units);
    if let Some(loss) = own().find(|change| {
        change.loss()
            > if change.id.is_some() {
                U256::ZERO
            } else {
                quote.allows(change.token.asset)
            }
    }) {
        return Some(format!(
            "{loss} leaves, and it was for {}",
            amount(quote.pays, quote.most)
        ));
    }
    let is_debt = |change: &&Change| {
        let role = change
            .token
            .asset
            .address()
            .and_then(|token| trust.evidence.kind_of(token));
        !change.is_loss() && matches!(role, Some(ContractKind::DebtToken { .. }))
    };
    if let Some(debt) = own().find(is_debt) {
        return Some(format!("it leaves you with {debt}, which is a debt"));
    }
    let moved = |asset: Asset, size: fn(&Change) -> U256| {
        own()
            .find(|change| (change.token.asset, change.id) == (asset, None))
            .map_or(U256::ZERO, size)
    };
    match quote.payout {
        Payout::Here { asset, least } => {
            let gain = moved(asset, Change::gain);
            (gain < least).then(|| {
                format!(
                    "you get {}, and it promised {}",
                    amount(asset, gain),
                    amount(asset, least)
                )
            })
        }
        Payout::Far { .. } => {
            let loss = moved(quote.pays, Change::loss);
            (loss.saturating_add(ROUNDING) < quote.most).then(|| {
                format!(
                    "it deposits {} of {}",
                    amount(quote.pays, loss),
                    amount(quote.pays, quote.most)
                )
            })
        }
    }
}

/// Whether those who end up with something in this transaction need no name.
pub(super) fn is_kept(trust: &Trust<'_>, effects: &Effects) -> bool {
    let Some(quote) =
        route_of(trust, effects).filter(|quote| breach(trust, quote, effects).is_none())
    else {
        return false;
    };
    // A deposit goes to a contract of the provider's choice, which may be one that keeps a position of the
    // user's. Paying that out shows as a loss to someone who got nothing for it, or only the deposit.
    let requests = trust
        .evidence
        .requests
        .get(effects.steps.clone())
        .unwrap_or_default();
    let callee = requests
        .iter()
        .find(|request| request.route().is_some())
        .and_then(Request::call)
        .map(|call| call.to);
    let is_deposit = |gain: &Change| Some(gain.holder) == callee && gain.token.asset == quote.pays;
    let has_traded = |loss: &Change| {
        loss.holder == trust.signer()
            || trust.chain().role_of(loss.holder) == Some(Contract::WRAPPED_NATIVE)
            || effects
                .changes_of(loss.holder)
                .any(|change| !change.is_loss() && !is_deposit(change))
    };
    matches!(quote.payout, Payout::Here { .. })
        || effects
            .changes
            .iter()
            .filter(|change| change.is_loss())
            .all(has_traded)
}

/// Whether this is the exact approval for a route that the same command goes on to.
pub(super) fn is_approval(trust: &Trust<'_>, grant: Grant) -> bool {
    let is_for = |request: &Request| {
        let terms = request
            .route()
            .zip(request.call())
            .map(|(quote, call)| (quote.pays, quote.most, call.to));
        terms == Some((grant.asset, grant.amount, grant.spender))
    };
    grant.kind == GrantKind::Allowance
        && !trust.is_known(grant.spender)
        && trust.mandate.routes.iter().any(is_for)
}
