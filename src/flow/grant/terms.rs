//! Reads the terms of a grant from what the user gave.

use std::sync::Arc;

use alloy::primitives::Address;

use super::expiry;
use crate::chain::{Node, TokenRef};
use crate::decode::Signature;
use crate::flow::Task;
use crate::flow::error::GrantError;
use crate::flow::stage::resolve_address;
use crate::standards::permissions::{Budget, CallScope, Requested, Terms, parse_period};
use crate::types::{Amount, Error, Result, Untrusted, parse_address};

/// As the user wrote them.
pub struct GrantArguments {
    /// The agent.
    pub to: Option<String>,
    pub spend: Vec<String>,
    pub calls: Vec<String>,
    pub recipients: Vec<String>,
    pub expires: Option<String>,
    /// An ERC-7715 request, in place of `spend`, `calls` and `recipients`.
    pub request: Option<Requested>,
}

/// `now` is the chain's time, in seconds.
pub async fn read(
    task: &Task,
    node: &Arc<Node>,
    arguments: &GrantArguments,
    owner: Address,
    now: u64,
) -> Result<Terms> {
    let requested_end = arguments.request.as_ref().and_then(|request| request.end);
    let end = expiry::choose(arguments.expires.as_deref(), requested_end, now)?;
    let agent = match &arguments.to {
        Some(word) => Some(address_in(task, node, word, "--to").await?),
        None => None,
    };
    if let Some(request) = &arguments.request {
        require_same(request.owner, Some(owner))?;
        require_same(Some(request.agent), agent)?;
        return Ok(requested_terms(request, owner, now, end));
    }

    let mut terms = Terms {
        owner,
        agent: agent.ok_or(GrantError::NoAgent)?,
        end,
        ..Terms::default()
    };
    for text in &arguments.spend {
        let budget = budget(node, text, now).await;
        terms
            .budgets
            .push(budget.map_err(|error| error.within("--spend"))?);
    }
    for word in &arguments.recipients {
        let recipient = address_in(task, node, word, "--recipient").await?;
        if !terms.recipients.contains(&recipient) {
            terms.recipients.push(recipient);
        }
    }
    for text in &arguments.calls {
        terms.scopes.push(call_scope(task, node, text).await?);
    }
    Ok(terms)
}

/// Where both the request and the user name an address, they must agree.
fn require_same(requested: Option<Address>, ours: Option<Address>) -> Result<()> {
    match (requested, ours) {
        (Some(requested), Some(ours)) if requested != ours => {
            Err(GrantError::RequestForOtherAddress { requested, ours }.into())
        }
        _ => Ok(()),
    }
}

fn requested_terms(request: &Requested, owner: Address, now: u64, end: u64) -> Terms {
    let mut budget = request.budget;
    if budget.start == 0 {
        budget.start = now;
    }
    Terms {
        owner,
        agent: request.agent,
        end,
        budgets: vec![budget],
        recipients: request.recipients.clone(),
        scopes: Vec::new(),
    }
}

/// `argument` says in an error where `word` came from.
async fn address_in(task: &Task, node: &Arc<Node>, word: &str, argument: &str) -> Result<Address> {
    let address = resolve_address(task, node, word.trim()).await;
    address.map_err(|error| error.within(argument))
}

/// `0x…:claim(uint256)`.
async fn call_scope(task: &Task, node: &Arc<Node>, text: &str) -> Result<CallScope> {
    let Some((contract, function)) = text.split_once(':') else {
        return Err(Error::input(
            "--call is not ADDRESS:SIGNATURE",
            "Write it like \"0x…:claim(uint256)\", in quotes.",
        ));
    };
    let signature = function
        .parse::<Signature>()
        .map_err(|error| error.within("--call"))?;
    Ok(CallScope {
        contract: address_in(task, node, contract, "--call").await?,
        selector: signature.selector(),
    })
}

/// `100 USDC/day`.
async fn budget(node: &Node, text: &str, start: u64) -> Result<Budget> {
    let malformed = || {
        Error::input(
            format!("\"{}\" is not a limit", Untrusted::excerpt(text, 80)),
            "Write it like \"100 USDC/day\".",
        )
    };
    let (amount, period) = text.rsplit_once('/').ok_or_else(malformed)?;
    let words: Vec<&str> = amount.split_whitespace().collect();
    let [number, token] = words[..] else {
        return Err(malformed());
    };
    let token = if token.starts_with("0x") {
        TokenRef::Address(parse_address(token)?)
    } else {
        TokenRef::Symbol(token.into())
    };
    let number = number.parse().map_err(|_| malformed())?;
    let amount = Amount::new(&number, &token.resolve(node).await?)?;
    Ok(Budget {
        asset: amount.token.asset,
        units: amount.units,
        period: parse_period(period)?,
        start,
    })
}
