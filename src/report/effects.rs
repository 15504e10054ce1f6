//! What a batch would do to balances and allowances, in JSON.

use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use super::approvals::Granted;
use super::changes::{Changes, Delta};
use super::figures::signed_dollars_json;
use super::summary::order_limits;
use crate::flow::sending::Reviewed;
use crate::simulate::{Approval, Change, Evidence};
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
    /// Everyone's, once a signed Safe transaction is executed.
    #[schemars(extend("x-detail" = true))]
    safe_changes: Vec<ChangeJson>,
}

#[derive(Serialize, JsonSchema)]
struct DeltaJson {
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: String,
    /// Null where the token does not say.
    decimals: Option<u8>,
    /// In base units, with a minus where the balance falls.
    delta: String,
    /// In dollars, with a minus for a loss or a new debt. Null where it has no price.
    usd: Option<String>,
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
    /// The balance is a debt, so a rise of it is no gain.
    is_debt: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ApprovalJson {
    /// The token's address.
    token: AsText<Asset>,
    /// Who may spend it.
    spender: String,
    /// The most that is granted at once, in base units.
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
    /// The sum of all the times that the batch grants it.
    #[schemars(extend("x-detail" = true))]
    total: String,
}

impl EffectsJson {
    pub(super) fn add(&mut self, part: &Reviewed) {
        let changes = Changes::of(part);
        let evidence = changes.evidence;
        for change in &evidence.overall.changes {
            let json = ChangeJson::new(changes, change);
            if change.holder == evidence.from {
                self.changes.push(json);
            } else {
                self.other_changes.push(json);
            }
        }
        for delta in order_limits(part) {
            self.worst_case.push(DeltaJson::new(changes, &delta));
        }
        for approval in evidence.overall.grants() {
            self.approvals.push(ApprovalJson::new(evidence, approval));
        }
        if let Some(safe_run) = &part.safe_run {
            let changes = Changes {
                evidence: safe_run,
                names: &part.names,
            };
            for change in &safe_run.overall.changes {
                self.safe_changes.push(ChangeJson::new(changes, change));
            }
        }
    }
}

impl DeltaJson {
    fn new(changes: Changes<'_>, delta: &Delta) -> Self {
        let Amount { units, token } = &delta.amount;
        let sign = if delta.falls { "-" } else { "" };
        Self {
            asset: AsText(token.asset),
            symbol: token.symbol.clone(),
            decimals: token.decimals,
            delta: format!("{sign}{units}"),
            usd: signed_value(changes, delta),
        }
    }
}

/// In dollars, with a minus where it lowers its holder's worth.
pub(super) fn signed_value(changes: Changes<'_>, delta: &Delta) -> Option<String> {
    let value = changes.value(delta)?;
    Some(signed_dollars_json(value, changes.is_cost(delta)))
}

impl ChangeJson {
    fn new(changes: Changes<'_>, change: &Change) -> Self {
        let delta = Delta::from(change);
        Self {
            delta: DeltaJson::new(changes, &delta),
            token_id: change.id.map(|id| id.to_string()),
            holder: change.holder.to_string(),
            chain_id: changes.names.chain.id,
            is_debt: changes.is_debt(&delta),
        }
    }
}

impl ApprovalJson {
    fn new(evidence: &Evidence, approval: &Approval) -> Self {
        Self {
            token: AsText(approval.token.asset),
            spender: approval.spender.to_string(),
            amount: approval.granted.unwrap_or_default().to_string(),
            remaining: approval.remaining.to_string(),
            kind: approval.kind.name(),
            token_id: approval.kind.nft_id().map(|id| id.to_string()),
            chain_id: evidence.names.chain.id,
            total: Granted::of(evidence, approval).total.to_string(),
        }
    }
}
