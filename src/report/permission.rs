//! A permission and where it stands.

use serde_json::{Value, json};

use crate::protocols::registry;
use crate::standards::permissions::{Budget, Permission, PermissionState};
use crate::types::{Error, Timestamp};

pub fn permission_text(
    permission: &Permission,
    standing: Result<&PermissionState, &Error>,
) -> String {
    let id = permission.id();
    let terms = &permission.terms;
    let standing = match standing {
        Ok(standing) => standing,
        Err(error) => {
            return format!(
                "{id}  from {} to {}, in a state that is not known: {error}",
                terms.owner, terms.agent
            );
        }
    };
    let names = &standing.names;
    let mut lines = vec![
        format!(
            "{id}  {}",
            standing.trouble().unwrap_or_else(|| "is active".into())
        ),
        format!("chain:   {}", names.chain),
        format!("account: {}", names.label(terms.owner)),
        format!("agent:   {}", names.label(terms.agent)),
    ];
    lines.extend(
        standing
            .balances
            .iter()
            .map(|balance| format!("limit:   {}", standing.balance_text(balance))),
    );
    lines.extend(
        terms
            .recipients
            .iter()
            .map(|to| format!("pays:    {}", names.label(*to))),
    );
    lines.extend(terms.scopes.iter().map(|scope| {
        format!(
            "calls:   {} on {}, outside any limit",
            scope.function(registry().decoders()),
            names.label(scope.contract)
        )
    }));
    lines.push(format!("expires: {}", Timestamp::from_seconds(terms.end)));
    lines.join("\n  ")
}

pub fn permission_json(permission: &Permission, standing: Option<&PermissionState>) -> Value {
    let terms = &permission.terms;
    let limit = |(index, budget): (usize, &Budget)| {
        let token = standing.map(|known| known.names.token(budget.asset));
        let balance = standing.and_then(|known| known.balances.get(index));
        json!({
            "asset": budget.asset,
            "symbol": token.as_ref().map(|token| &token.symbol),
            "decimals": token.as_ref().map(|token| token.decimals),
            "amount": budget.units.to_string(),
            "periodSeconds": Some(budget.period).filter(|period| *period != Budget::ONCE),
            "remaining": balance.map(|balance| balance.left.to_string()),
            "periodStart": balance.map(|balance| Timestamp::from_seconds(balance.period.start)),
            "resetsAt": standing.zip(balance).and_then(|(standing, balance)| standing.renewal(balance)).map(Timestamp::from_seconds),
        })
    };
    json!({
        "permission": permission.id(),
        "kind": permission.kind(),
        "status": standing.map_or(json!("unknown"), |standing| json!(standing.status)),
        "chainId": permission.chain_id,
        "account": terms.owner.to_string(),
        "agent": terms.agent.to_string(),
        "expiresAt": Timestamp::from_seconds(terms.end),
        "limits": terms.budgets.iter().enumerate().map(limit).collect::<Vec<_>>(),
        "recipients": terms.recipients.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "calls": terms.scopes.iter().map(|scope| json!({"to": scope.contract.to_string(), "selector": scope.selector})).collect::<Vec<_>>(),
    })
}
