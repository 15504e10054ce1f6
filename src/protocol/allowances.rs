//! The approvals that an action puts before a call that takes tokens.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;

use super::output::Labelled;
use super::{ActionContext, Calls, not_a_token};
use crate::chain::{Answer, Query};
use crate::standards::erc20::{allowanceCall, approveCall};
use crate::types::{Amount, Call, Error, Result, Token};

/// Lets `spender` take up to `amount` in the call that follows. There is an approval only if one is
/// needed, and it is for that amount alone.
pub async fn for_spending(
    context: &mut ActionContext<'_>,
    amount: &Amount,
    spender: Address,
) -> Result<Calls> {
    let labelled = context.labelled(spender);
    let calls = set(context, amount, &labelled, |current| {
        current >= amount.units
    })
    .await?;
    let token = contract_of(&amount.token)?;
    let left = context.allowances.entry((token, spender)).or_default();
    *left = left.saturating_sub(amount.units);
    Ok(calls)
}

/// The calls that make the allowance exactly `wanted`: none if it is that already.
pub async fn set_exactly(
    context: &mut ActionContext<'_>,
    wanted: &Amount,
    spender: &Labelled,
) -> Result<Calls> {
    set(context, wanted, spender, |current| current == wanted.units).await
}

async fn set(
    context: &mut ActionContext<'_>,
    wanted: &Amount,
    spender: &Labelled,
    will_do: impl Fn(U256) -> bool,
) -> Result<Calls> {
    let owner = context.account()?;
    let token = &wanted.token;
    let contract = contract_of(token)?;
    let approval = |amount: U256| {
        let spender = spender.address;
        Call::new(contract, approveCall { spender, amount }.abi_encode())
    };
    let question = Query::new(
        contract,
        &allowanceCall {
            owner,
            spender: spender.address,
        },
    );
    let trial = Query {
        from: Some(owner),
        ..approval(wanted.units).into()
    };
    let answers = context.node.query_all(&[question, trial]).await?;
    let on_chain = answers.first().and_then(Answer::decode::<allowanceCall>);
    let on_chain = on_chain.ok_or_else(|| not_a_token(token, "allowance"))?;

    let key = (contract, spender.address);
    // An earlier step may have left some of its approval, and the trial cannot see that.
    let was_set_earlier = context.allowances.contains_key(&key);
    let current = context.allowances.entry(key).or_insert(on_chain);
    if will_do(*current) {
        return Ok(Calls::new());
    }
    *current = wanted.units;
    if wanted.units.is_zero() {
        let description = format!("Revoke the {token} allowance of {spender}");
        return Ok(vec![(approval(U256::ZERO), description)]);
    }

    // USDT and its like refuse to go from one non-zero allowance to another.
    let trial_output = answers.get(1).and_then(Answer::returned);
    let is_refused = trial_output.is_none_or(|output| **output == [0; 32][..]);
    let returns_nothing = trial_output.is_none_or(|output| output.is_empty());
    let mut calls = Calls::new();
    if (is_refused && !on_chain.is_zero()) || (returns_nothing && was_set_earlier) {
        let description =
            format!("Reset the {token} allowance of {spender} to 0, as this token requires");
        calls.push((approval(U256::ZERO), description));
    }
    let description = format!("Approve {} for {spender}", wanted.as_allowance());
    calls.push((approval(wanted.units), description));
    Ok(calls)
}

pub fn contract_of(token: &Token) -> Result<Address> {
    token.asset.address().ok_or_else(|| {
        Error::input(
            format!("{token} is the chain's own coin, which has no allowances"),
            "Name a token, such as WETH.",
        )
    })
}
