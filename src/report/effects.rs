//! What a batch would do to balances and allowances.

use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use super::findings::finding_text;
use crate::decode::Claim;
use crate::flow::sending::Reviewed;
use crate::simulate::{Approval, Change};
use crate::types::{Amount, Asset};

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct EffectsJson {
    /// The signer's, or under a permission the granting account's. Gas is left out.
    changes: Vec<ChangeJson>,
    /// Those of everyone else.
    #[schemars(extend("x-detail" = true))]
    other_changes: Vec<ChangeJson>,
    /// What a signed order gives and gets if it fills whole at its limit.
    #[schemars(extend("x-detail" = true))]
    worst_case: Vec<DeltaJson>,
    /// The allowances that it sets.
    approvals: Vec<ApprovalJson>,
}

#[derive(Serialize, JsonSchema)]
struct DeltaJson {
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: String,
    /// Null where the token does not say.
    decimals: Option<u8>,
    /// In base units, with a minus for a loss.
    delta: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ChangeJson {
    #[serde(flatten)]
    delta: DeltaJson,
    /// An NFT's id.
    #[schemars(extend("x-detail" = true))]
    token_id: Option<String>,
    /// Whose balance changes.
    #[schemars(extend("x-detail" = true))]
    holder: String,
    /// The chain that it changes on.
    #[schemars(extend("x-detail" = true))]
    chain_id: u64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ApprovalJson {
    /// The token's address.
    token: AsText<Asset>,
    /// Who may spend it.
    spender: String,
    /// What is granted, in base units.
    amount: String,
    /// What is left of that after the batch.
    remaining: String,
    /// The kind of allowance.
    #[schemars(extend("x-detail" = true))]
    kind: &'static str,
    /// An NFT's id.
    #[schemars(extend("x-detail" = true))]
    token_id: Option<String>,
    /// The chain that it is set on.
    #[schemars(extend("x-detail" = true))]
    chain_id: u64,
}

/// An amount that leaves or arrives.
struct Delta {
    amount: Amount,
    is_loss: bool,
}

impl EffectsJson {
    pub(super) fn add(&mut self, part: &Reviewed) {
        let evidence = &part.simulation.evidence;
        let chain_id = part.names.chain.id;
        for change in &evidence.overall.changes {
            let json = ChangeJson::new(change, chain_id);
            if change.holder == evidence.from {
                self.changes.push(json);
            } else {
                self.other_changes.push(json);
            }
        }
        for delta in worst_case(part) {
            self.worst_case.push(DeltaJson::from(delta));
        }
        for approval in evidence.overall.grants() {
            self.approvals.push(ApprovalJson::new(approval, chain_id));
        }
    }
}

impl From<Delta> for DeltaJson {
    fn from(delta: Delta) -> Self {
        let Amount { units, token } = delta.amount;
        let sign = if delta.is_loss { "-" } else { "" };
        Self {
            asset: AsText(token.asset),
            symbol: token.symbol,
            decimals: token.decimals,
            delta: format!("{sign}{units}"),
        }
    }
}

impl ChangeJson {
    fn new(change: &Change, chain_id: u64) -> Self {
        let delta = Delta {
            amount: change.token.amount(change.size().units),
            is_loss: change.is_loss(),
        };
        Self {
            delta: DeltaJson::from(delta),
            token_id: change.id.map(|id| id.to_string()),
            holder: change.holder.to_string(),
            chain_id,
        }
    }
}

impl ApprovalJson {
    fn new(approval: &Approval, chain_id: u64) -> Self {
        Self {
            token: AsText(approval.token.asset),
            spender: approval.spender.to_string(),
            amount: approval.granted.unwrap_or_default().to_string(),
            remaining: approval.remaining.to_string(),
            kind: approval.kind.name(),
            token_id: approval.kind.nft_id().map(|id| id.to_string()),
            chain_id,
        }
    }
}

/// What a signed order gives and gets at its limit.
fn worst_case(part: &Reviewed) -> Vec<Delta> {
    let mut deltas = Vec::new();
    for reading in &part.simulation.evidence.readings {
        for (_, claim) in &reading.claims {
            if let Claim::Sells { asset, amount } | Claim::Buys { asset, amount } = *claim {
                deltas.push(Delta {
                    amount: part.names.token(asset).amount(amount),
                    is_loss: matches!(claim, Claim::Sells { .. }),
                });
            }
        }
    }
    deltas
}

/// The effects and the findings, as lines that start with a line break.
pub(super) fn outcome_text(part: &Reviewed) -> String {
    let evidence = &part.simulation.evidence;
    let own_title = if evidence.permission.is_some() {
        "The granting account's balance changes:"
    } else {
        "Your balance changes, without gas:"
    };
    let at_worst = worst_case(part)
        .into_iter()
        .map(|delta| format!("{}{}", sign(delta.is_loss), delta.amount));
    let approvals = evidence.overall.grants();
    let approvals = approvals.map(|approval| approval_text(part, approval));

    let mut text = section(own_title, own_changes(part));
    text += &section("At worst, if it fills whole:", at_worst);
    text += &section("Others get:", gains_of_others(part));
    text += &section("Approvals:", approvals);
    text += &section("Findings:", part.findings.iter().map(finding_text));
    text
}

/// Nothing, where there are no lines.
fn section(title: &str, lines: impl IntoIterator<Item = String>) -> String {
    let lines: Vec<String> = lines.into_iter().collect();
    if lines.is_empty() {
        return String::new();
    }
    format!("\n{title}\n  {}", lines.join("\n  "))
}

fn sign(is_loss: bool) -> char {
    if is_loss { '-' } else { '+' }
}

fn own_changes(part: &Reviewed) -> Vec<String> {
    let evidence = &part.simulation.evidence;
    let mut lines = Vec::new();
    for change in evidence.overall.changes_of(evidence.from) {
        lines.push(format!("{}{change}", sign(change.is_loss())));
    }
    let has_run = !evidence.transactions.is_empty();
    if lines.is_empty() && has_run {
        lines.push("none".into());
    }
    lines
}

fn gains_of_others(part: &Reviewed) -> Vec<String> {
    let evidence = &part.simulation.evidence;
    let mut lines = Vec::new();
    for change in &evidence.overall.changes {
        if change.holder != evidence.from && !change.is_loss() {
            lines.push(format!("{change} to {}", part.names.label(change.holder)));
        }
    }
    lines
}

fn approval_text(part: &Reviewed, approval: &Approval) -> String {
    let spender = part.names.label(approval.spender);
    let token = &approval.token;
    let granted = approval.granted.unwrap_or_default();
    if granted.is_zero() {
        let kind = approval.kind.name();
        return format!("revoked: the {kind} for {token} of {spender}");
    }
    let right = approval.kind.describe(&token.amount(granted));
    let what_stays = if approval.remaining.is_zero() {
        "nothing".into()
    } else if approval.remaining == granted {
        "it".into()
    } else {
        token.amount(approval.remaining).as_allowance()
    };
    format!("{spender} may {right}; {what_stays} stays open")
}
