//! The balance checks that a batch carries, in words and in JSON.

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use super::figures::{Rounding, rounded};
use crate::flow::sending::Reviewed;
use crate::types::{Asset, BalanceCheck, CheckedBalance, Token};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct CheckJson {
    /// Whose balance is checked.
    holder: String,
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: String,
    /// Null where the token does not say.
    decimals: Option<u8>,
    /// An ERC-1155 token's id.
    token_id: Option<String>,
    /// The batch reverts if the balance changes by less. In base units, with a minus for a loss.
    least_delta: String,
    /// The chain that it is checked on.
    chain_id: u64,
}

/// Before the way to send it is planned, those that it will carry.
fn carried(part: &Reviewed) -> &[BalanceCheck] {
    let evidence = &part.simulation.evidence;
    match &evidence.checks {
        Some(checks) => checks,
        None if evidence.can_carry_checks => &part.assessment.checks,
        None => &[],
    }
}

pub(super) fn checks_json(part: &Reviewed) -> Vec<CheckJson> {
    let mut checks = Vec::new();
    for check in carried(part) {
        let token = token_of(part, check);
        checks.push(CheckJson {
            holder: check.holder.to_string(),
            asset: AsText(token.asset),
            symbol: token.symbol,
            decimals: token.decimals,
            token_id: id_of(check).map(|id| id.to_string()),
            least_delta: check.least_change.to_string(),
            chain_id: part.names.chain.id,
        });
    }
    checks
}

/// Each line can follow "The chain reverts the batch unless".
pub(super) fn checks_text(part: &Reviewed) -> Vec<String> {
    let account = part.simulation.evidence.from;
    let mut lines = Vec::new();
    let mut kept = Vec::new();
    for check in carried(part) {
        let is_own = check.holder == account;
        if is_own && check.least_change.is_zero() {
            kept.push(token_of(part, check).to_string());
            continue;
        }
        let holder = part.names.label(check.holder);
        let line = if check.least_change.is_negative() {
            let most = size_text(part, check, Rounding::Up);
            if is_own {
                format!("at most {most} leaves")
            } else {
                format!("{holder} loses at most {most}")
            }
        } else {
            let least = size_text(part, check, Rounding::Down);
            if is_own {
                format!("at least {least} arrives")
            } else {
                format!("{holder} gets at least {least}")
            }
        };
        lines.push(line);
    }
    if !kept.is_empty() {
        lines.push(format!("none of these leaves: {}", kept.join(", ")));
    }
    lines
}

fn size_text(part: &Reviewed, check: &BalanceCheck, rounding: Rounding) -> String {
    let token = token_of(part, check);
    let units = check.least_change.unsigned_abs();
    match check.balance {
        CheckedBalance::Native | CheckedBalance::Erc20(_) => {
            rounded(&token.amount(units), rounding)
        }
        CheckedBalance::Erc721(_) => format!("{units} of {token}"),
        CheckedBalance::Erc1155 { id, .. } => format!("{units} of #{id} of {token}"),
    }
}

fn id_of(check: &BalanceCheck) -> Option<U256> {
    match check.balance {
        CheckedBalance::Erc1155 { id, .. } => Some(id),
        _ => None,
    }
}

fn token_of(part: &Reviewed, check: &BalanceCheck) -> Token {
    let asset = match check.balance {
        CheckedBalance::Native => Asset::Native,
        CheckedBalance::Erc20(contract)
        | CheckedBalance::Erc721(contract)
        | CheckedBalance::Erc1155 {
            collection: contract,
            ..
        } => Asset::Contract(contract),
    };
    // A token that only the trace shows is known by its change alone.
    match part.simulation.evidence.overall.changes_in(asset).next() {
        Some(change) => change.token.clone(),
        None => part.names.token(asset),
    }
}
