//! Judges allowances, operators and the other rights that the signer gives to someone.

use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Location};
use super::quotes;
use super::trust::Trust;
use crate::decode::Grant;
use crate::types::{Amount, GrantKind};

pub(super) fn judge(trust: &Trust<'_>, grant: Grant, at: &Location, findings: &mut Findings<'_>) {
    let spender = grant.spender;
    let revokes = grant.amount.is_zero() || spender.is_zero();
    if revokes {
        return;
    }
    let amount = findings.names.token(grant.asset).amount(grant.amount);
    let label = findings.names.label(spender);
    let right = format!("{label} may {}", grant.kind.describe(&amount));
    if is_unlimited(grant.kind, &amount) {
        findings.add(at, FindingKind::UnlimitedApproval, spender, &right);
    }

    let pays_gas = trust.evidence.gas_grant == Some(grant);
    if pays_gas || quotes::is_approval_for_route(trust, grant) {
        return;
    }
    if let Some(reason) = trust.objection_to_spender(spender) {
        let message = format!("{right}: {reason}");
        findings.add(at, FindingKind::UnknownSpender, spender, message);
    }
}

fn is_unlimited(kind: GrantKind, amount: &Amount) -> bool {
    match kind {
        GrantKind::Allowance | GrantKind::Permit2 | GrantKind::Credit => amount.is_unlimited(),
        GrantKind::Operator | GrantKind::Manager | GrantKind::Account => true,
        GrantKind::Nft(_) => false,
    }
}

/// A permission that lets `agent` call a function of `contract` with any arguments.
pub(super) fn judge_open_scope(
    trust: &Trust<'_>,
    agent: Address,
    contract: Address,
    at: &Location,
    findings: &mut Findings<'_>,
) {
    let agent_label = findings.names.label(agent);
    let contract_label = findings.names.label(contract);
    let right = format!("{agent_label} may call {contract_label} as you");
    let message =
        format!("{right}, with any arguments, and no limit counts the funds that this moves");
    findings.add(at, FindingKind::OpenScope, contract, message);

    if let Some(reason) = trust.objection_to_spender(agent) {
        let message = format!("{right}: {reason}");
        findings.add(at, FindingKind::UnknownSpender, agent, message);
    }
}
