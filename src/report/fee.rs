//! What gas costs, in dollars where its token has a price.

use alloy::primitives::U256;

use super::figures::{dollars_text, fee_amount};
use crate::send::Plan;
use crate::simulate::Evidence;
use crate::store::Payer;
use crate::types::{Amount, ExecutionKind};

/// Of the requests' own calls. `None` where nothing ran, or a sponsor pays.
pub(super) fn estimated_fee(evidence: &Evidence) -> Option<Amount> {
    let wei = U256::from(evidence.gas.used) * U256::from(evidence.gas.price);
    if wei.is_zero() || evidence.transactions.is_empty() {
        return None;
    }
    Some(evidence.names.chain.native.amount(wei))
}

/// For a batch whose way to be sent is not planned yet.
pub(super) fn estimate_text(evidence: &Evidence) -> Option<String> {
    let cost = cost_text(evidence, &estimated_fee(evidence)?);
    Some(format!("Fee: about {cost}, for the calls alone"))
}

pub(super) fn planned_text(plan: &Plan) -> String {
    let expected = cost_text(plan.evidence(), &plan.expected_fee);
    let most = match plan.payer {
        // Exact, since it is also the allowance that the paymaster gets.
        Payer::Token(_) => with_dollars(plan.evidence(), &plan.max_fee, plan.max_fee.to_string()),
        _ => cost_text(plan.evidence(), &plan.max_fee),
    };
    let own_fee = format!("Fee: about {expected}, at most {most}, paid by you");
    match plan.payer {
        Payer::Sponsor => format!("Fee: none for you. The paymaster sponsors about {expected}"),
        Payer::Token(_) => format!("{own_fee} to the paymaster"),
        Payer::Account if plan.kind == ExecutionKind::Operation => format!(
            "{own_fee}. What is not used stays as your deposit at the EntryPoint, and pays for \
             your next operation"
        ),
        Payer::Account => own_fee,
    }
}

fn cost_text(evidence: &Evidence, fee: &Amount) -> String {
    with_dollars(evidence, fee, fee_amount(fee))
}

fn with_dollars(evidence: &Evidence, fee: &Amount, amount: String) -> String {
    match evidence.valuation.value(fee.token.asset, fee.units) {
        Some(value) => format!("{amount} ({})", dollars_text(value)),
        None => amount,
    }
}
