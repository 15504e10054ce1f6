//! Sets ERC-20 allowances: on request, and where another tool needs one.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use super::context::{Calls, not_a_token};
use super::{ActionContext, Party, Quantity, ToolOutput};
use crate::chain::{Answer, Query, TokenRef};
use crate::standards::erc20::{allowanceCall, approveCall};
use crate::types::{Amount, Call, Error, Result, Token};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Allowance {
    Exactly(Quantity),
    Unlimited(TokenRef),
}

pub async fn approve(
    context: &mut ActionContext<'_>,
    allowance: &Allowance,
    spender: &Party,
) -> Result<ToolOutput> {
    let wanted = match allowance {
        Allowance::Exactly(Quantity::Exact(number, token)) => {
            Amount::new(number, &token.resolve(&context.node).await?)?
        }
        Allowance::Exactly(quantity) => quantity.resolve(context).await?,
        Allowance::Unlimited(token) => token.resolve(&context.node).await?.amount(U256::MAX),
    };
    let (spender, label) = spender.resolve(context).await?;
    let calls = set(context, &wanted, (spender, &label), |current| {
        current == wanted.units
    })
    .await?;
    Ok(match calls.is_empty() {
        true => ToolOutput::reply(format!(
            "The allowance of {label} is already {}. Nothing to do, unless a pending request changes it.",
            wanted.as_allowance()
        )),
        false => ToolOutput::of(context, calls),
    })
}

/// Lets `spender` take up to `amount` in the call that follows, with an approval only if one is needed.
pub async fn for_spending(
    context: &mut ActionContext<'_>,
    amount: &Amount,
    spender: Address,
) -> Result<Calls> {
    let label = context.node.chain.label(spender);
    let calls = set(context, amount, (spender, &label), |current| {
        current >= amount.units
    })
    .await?;
    let left = context
        .allowances
        .entry((contract_of(&amount.token)?, spender))
        .or_default();
    *left = left.saturating_sub(amount.units);
    Ok(calls)
}

/// The calls that set an allowance to `wanted`: none if the current one `will_do`.
async fn set(
    context: &mut ActionContext<'_>,
    wanted: &Amount,
    (spender, label): (Address, &str),
    will_do: impl Fn(U256) -> bool,
) -> Result<Calls> {
    let owner = context.account()?;
    let token = &wanted.token;
    let contract = contract_of(&wanted.token)?;
    let approval = |amount: U256| Call::new(contract, approveCall { spender, amount }.abi_encode());
    let trial = Query {
        from: Some(owner),
        ..approval(wanted.units).into()
    };
    let answers = context
        .node
        .query_all(&[
            Query::new(contract, &allowanceCall { owner, spender }),
            trial,
        ])
        .await?;
    let on_chain = answers
        .first()
        .and_then(Answer::decode::<allowanceCall>)
        .ok_or_else(|| not_a_token(token, "allowance"))?;
    // An earlier step may have left some of its approval, and a trial on the chain cannot see that.
    let is_touched = context.allowances.contains_key(&(contract, spender));
    let current = context
        .allowances
        .entry((contract, spender))
        .or_insert(on_chain);
    if will_do(*current) {
        return Ok(Vec::new());
    }
    *current = wanted.units;
    if wanted.units.is_zero() {
        return Ok(vec![(
            approval(U256::ZERO),
            format!("Revoke the {token} allowance of {label}"),
        )]);
    }
    // USDT and its like refuse to go from one non-zero allowance to another.
    let is_refused = answers
        .get(1)
        .and_then(Answer::returned)
        .is_none_or(|output| **output == [0; 32][..]);
    let is_odd = answers
        .get(1)
        .and_then(Answer::returned)
        .is_none_or(|output| output.is_empty());
    let reset = ((is_refused && !on_chain.is_zero()) || (is_odd && is_touched)).then(|| {
        (
            approval(U256::ZERO),
            format!("Reset the {token} allowance of {label} to 0, as this token requires"),
        )
    });
    let grant = (
        approval(wanted.units),
        format!("Approve {} for {label}", wanted.as_allowance()),
    );
    Ok(reset.into_iter().chain([grant]).collect())
}

pub fn contract_of(token: &Token) -> Result<Address> {
    token.asset.address().ok_or_else(|| {
        Error::input(
            format!("{token} is the chain's own coin, which has no allowances"),
            "Name a token, such as WETH.",
        )
    })
}
