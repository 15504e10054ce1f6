//! Permissions, and their state on the chain.

use alloy::primitives::Selector;
use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, Fields, Millis, Report, or_placeholder};
use crate::flow::permissions::StoredPermission;
use crate::protocols::registry;
use crate::standards::permissions::{Budget, Permission, PermissionState, Status};
use crate::types::{Asset, Error, PermissionId, Timestamp};

#[derive(Serialize, JsonSchema)]
struct PermissionsJson {
    /// Those that were signed or imported here.
    permissions: Vec<PermissionJson>,
}

impl Fields for PermissionsJson {}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct PermissionJson {
    /// As in perm-1a2b3c4d5e6f.
    permission: AsText<PermissionId>,
    /// `delegation` or `spend-permission`.
    kind: &'static str,
    /// `active`, `expired`, `revoked`, `dormant`, or `unknown` where the chain was not read.
    status: AsText<StatusJson>,
    /// The chain that it holds on.
    chain_id: u64,
    /// The account that granted it.
    account: String,
    /// The key that may use it.
    agent: String,
    /// When it ends.
    expires_at: Millis,
    /// What the agent may spend.
    limits: Vec<LimitJson>,
    /// Whom the limits may pay. Anyone, where it is empty.
    recipients: Vec<String>,
    /// What the agent may call outside any limit.
    calls: Vec<CallJson>,
}

impl Fields for PermissionJson {}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum StatusJson {
    Unknown,
    #[serde(untagged)]
    Known(Status),
}

/// What only the chain can tell is null where it was not read.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct LimitJson {
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: Option<String>,
    /// The token's decimals.
    decimals: Option<u8>,
    /// For each period, in base units.
    amount: String,
    /// Null for a limit that never resets.
    period_seconds: Option<u64>,
    /// What is left in this period.
    remaining: Option<String>,
    /// When this period began.
    period_start: Option<Millis>,
    /// When the next one begins.
    resets_at: Option<Millis>,
}

#[derive(Serialize, JsonSchema)]
struct CallJson {
    /// The contract.
    to: String,
    /// The function.
    selector: AsText<Selector>,
}

impl PermissionJson {
    fn new(permission: &Permission, state: Option<&PermissionState>) -> Self {
        let terms = &permission.terms;
        let status = match state {
            Some(state) => StatusJson::Known(state.status),
            None => StatusJson::Unknown,
        };
        let budgets = terms.budgets.iter().enumerate();
        let limits = budgets.map(|(index, budget)| LimitJson::new(index, budget, state));
        let calls = terms.scopes.iter().map(|scope| CallJson {
            to: scope.contract.to_string(),
            selector: AsText(scope.selector),
        });
        Self {
            permission: AsText(permission.id()),
            kind: permission.kind(),
            status: AsText(status),
            chain_id: permission.chain_id,
            account: terms.owner.to_string(),
            agent: terms.agent.to_string(),
            expires_at: millis(terms.end),
            limits: limits.collect(),
            recipients: terms.recipients.iter().map(ToString::to_string).collect(),
            calls: calls.collect(),
        }
    }
}

impl LimitJson {
    /// The state has a balance for each budget, at the same `index`.
    fn new(index: usize, budget: &Budget, state: Option<&PermissionState>) -> Self {
        let is_periodic = budget.period != Budget::ONCE;
        let mut json = Self {
            asset: AsText(budget.asset),
            symbol: None,
            decimals: None,
            amount: budget.units.to_string(),
            period_seconds: is_periodic.then_some(budget.period),
            remaining: None,
            period_start: None,
            resets_at: None,
        };
        let Some(state) = state else {
            return json;
        };
        let token = state.names.token(budget.asset);
        json.symbol = Some(token.symbol);
        json.decimals = token.decimals;
        if let Some(balance) = state.balances.get(index) {
            json.remaining = Some(balance.left.to_string());
            json.period_start = Some(millis(balance.period.start));
            json.resets_at = state.renewal(balance).map(millis);
        }
        json
    }
}

fn millis(seconds: u64) -> Millis {
    Millis(Timestamp::from_seconds(seconds))
}

pub fn list(stored: &[StoredPermission]) -> Report {
    let mut blocks = Vec::new();
    let mut permissions = Vec::new();
    for StoredPermission { permission, state } in stored {
        blocks.push(match state {
            Ok(state) => permission_text(permission, state),
            Err(error) => unknown_text(permission, error),
        });
        permissions.push(PermissionJson::new(permission, state.as_ref().ok()));
    }
    let text = or_placeholder(blocks.join("\n\n"), "No permissions");
    Report::new(text, PermissionsJson { permissions })
}

pub fn show(permission: &Permission, state: &PermissionState) -> Report {
    let json = PermissionJson::new(permission, Some(state));
    Report::new(permission_text(permission, state), json)
}

pub fn imported(permission: &Permission, state: &PermissionState) -> Report {
    let mut report = show(permission, state);
    report.text += &format!("\n\nTo act by it, add --permission {}", permission.id());
    report
}

fn unknown_text(permission: &Permission, error: &Error) -> String {
    let id = permission.id();
    let owner = permission.terms.owner;
    let agent = permission.terms.agent;
    format!("{id}  from {owner} to {agent}, in a state that is not known: {error}")
}

fn permission_text(permission: &Permission, state: &PermissionState) -> String {
    let terms = &permission.terms;
    let names = &state.names;
    let status = state.trouble().unwrap_or_else(|| "is active".into());
    let mut lines = vec![
        format!("{}  {status}", permission.id()),
        format!("chain:   {}", names.chain),
        format!("account: {}", names.label(terms.owner)),
        format!("agent:   {}", names.label(terms.agent)),
    ];
    for balance in &state.balances {
        lines.push(format!("limit:   {}", state.balance_text(balance)));
    }
    for recipient in &terms.recipients {
        lines.push(format!("pays:    {}", names.label(*recipient)));
    }
    for scope in &terms.scopes {
        let function = scope.function(registry().decoders());
        let contract = names.label(scope.contract);
        lines.push(format!(
            "calls:   {function} on {contract}, outside any limit"
        ));
    }
    lines.push(format!("expires: {}", Timestamp::from_seconds(terms.end)));
    lines.join("\n  ")
}
