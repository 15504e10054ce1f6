//! Gas paid in a token: the batch ends by approving the paymaster for the most that it can charge.
//!
//! Paymasters quote in ways of their own, and need not keep to a quote. So the rate is measured, by
//! running the paymaster's contract on the fork.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;

use super::builder::OperationBuilder;
use super::paymaster::Paymaster;
use super::{Plan, SendError};
use crate::chain::{Node, TokenRef};
use crate::decode::Grant;
use crate::protocols::registry;
use crate::simulate::{Bundled, OperationFailure, Rehearsal, SimulationError};
use crate::standards::entry_point::{OperationRefusal, failed_op};
use crate::standards::erc20::{allowanceCall, approveCall, balanceOfCall};
use crate::store::Payer;
use crate::types::{
    Amount, Call, Code, Error, GrantKind, Payload, Proposal, Request, RequestId, Result, Timestamp,
    Token, Untrusted,
};

/// A paymaster may charge this many times the market's price of the gas, and `FLAT_FEE` wei on top.
const MAX_MARKUP: u64 = 3;
const FLAT_FEE: u64 = 100_000_000_000_000;

pub(super) async fn resolve(node: &Node, given: &TokenRef) -> Result<Token> {
    let token = given
        .resolve(node)
        .await
        .map_err(|error| error.within("--gas-token"))?;
    if token.asset.address().is_none() {
        return Err(Error::input(
            format!("--gas-token: {token} is the native coin"),
            "Name an ERC-20 token, or leave it out.",
        ));
    }
    Ok(token)
}

/// `spender` is the paymaster's contract, and `bare` the rehearsal of the batch with no approval.
pub(super) async fn plan(
    mut builder: OperationBuilder<'_>,
    paymaster: &Paymaster,
    spender: Address,
    token: Token,
    bare: &Rehearsal,
) -> Result<Plan> {
    let node = builder.fork.node.clone();
    let owner = builder.input.from;
    let held = token.amount(balance_after(&mut builder, &token, bare).await?);

    let probe = measure_charge(&mut builder, paymaster, spender, &held).await?;
    let charge = probe.charge(token.asset);
    if charge.is_zero() {
        let rehearsal = builder.rehearse(Vec::new(), None).await?;
        return builder.sponsored_plan(paymaster, rehearsal).await;
    }
    let gas_cost = probe.outcome.event.cost.max(U256::ONE);
    require_fair_rate(&node, paymaster, &token.amount(charge), gas_cost).await?;

    // The measured rate at the operation's maximum cost, and 5% on top.
    let max_charge = charge
        .saturating_mul(builder.operation.max_cost())
        .div_ceil(gas_cost);
    let max_fee = token.amount(max_charge.saturating_add(max_charge / U256::from(20)));
    if max_fee.units > held.units {
        let missing = token.amount(max_fee.units - held.units);
        let chain = &node.chain;
        let message =
            format!("{owner} is {missing} short on {chain}: gas can cost up to {max_fee}");
        return Err(short_of(&token, message));
    }

    let rehearsal = rehearse_with_approval(&mut builder, spender, &max_fee).await?;
    let bundled = builder.bundle_with(paymaster, rehearsal).await?;
    builder.require_fair_gas()?;
    let expected_fee = token.amount(bundled.charge(token.asset));
    require_fair_rate(&node, paymaster, &expected_fee, bundled.outcome.event.cost).await?;
    let rehearsal = bundled.within(token.asset, max_fee.units)?;
    let payer = Payer::Token(contract_of(&token));
    Ok(builder.plan(rehearsal, payer, expected_fee, max_fee))
}

/// What the account holds of the token once the batch has run.
async fn balance_after(
    builder: &mut OperationBuilder<'_>,
    token: &Token,
    bare: &Rehearsal,
) -> Result<U256> {
    let owner = builder.input.from;
    for change in bare.evidence().overall.changes_of(owner) {
        if change.token.asset == token.asset {
            return Ok(change.after);
        }
    }
    let balance = builder
        .fork
        .read(contract_of(token), &balanceOfCall { owner })
        .await?;
    Ok(balance.unwrap_or_default())
}

/// Runs an operation that approves all that is `held`. It is never signed.
async fn measure_charge(
    builder: &mut OperationBuilder<'_>,
    paymaster: &Paymaster,
    spender: Address,
    held: &Amount,
) -> Result<Bundled> {
    let owner = builder.input.from;
    let chain = &builder.fork.node.chain;
    let message = format!("the {held} that {owner} has left on {chain} does not pay for the gas");
    let too_little = short_of(&held.token, message);
    if held.units.is_zero() {
        return Err(too_little);
    }
    let entry_point = builder.operation.entry_point.address;
    let explain = |error: Error| {
        if is_paymaster_unpaid(&error, entry_point) {
            too_little.clone()
        } else {
            error
        }
    };

    let rehearsal = rehearse_with_approval(builder, spender, held).await?;
    builder.estimate(&rehearsal).await.map_err(explain)?;
    builder.require_fair_gas()?;
    builder
        .bundle_with(paymaster, rehearsal)
        .await
        .map_err(explain)
}

/// Whether the bundler, the paymaster or the fork found that the paymaster cannot take its fee.
fn is_paymaster_unpaid(error: &Error, entry_point: Address) -> bool {
    if let Some(
        SendError::BundlerRefused { refusal, .. } | SendError::PaymasterRefused { refusal, .. },
    ) = error.cause()
    {
        return refusal.is_paymaster_unpaid();
    }
    let Some(SimulationError::OperationFailed { failure, .. }) = error.cause() else {
        return false;
    };
    match failure.as_ref() {
        OperationFailure::Unsuccessful(outcome) => outcome.is_paymaster_unpaid(entry_point),
        OperationFailure::BundleReverted(output) => {
            let reason = Untrusted::new(failed_op(output).unwrap_or_default());
            OperationRefusal::parse(&reason).is_paymaster_unpaid()
        }
    }
}

/// `gas_cost` is what the gas cost in wei, for which the paymaster took `charge`.
async fn require_fair_rate(
    node: &Node,
    paymaster: &Paymaster,
    charge: &Amount,
    gas_cost: U256,
) -> Result<()> {
    let native = &node.chain.native;
    let marked_up = gas_cost.saturating_mul(U256::from(MAX_MARKUP));
    let tolerated = native.amount(marked_up.saturating_add(U256::from(FLAT_FEE)));
    let tolerated_in_token = registry()
        .market_worth(node, &tolerated, &charge.token)
        .await?;
    if tolerated_in_token.is_some_and(|tolerated| charge.units > tolerated) {
        let gas = native.amount(gas_cost);
        return Err(paymaster.unusable(&format!(
            "it takes {charge} for {gas} of gas, over {MAX_MARKUP} times the market's price"
        )));
    }
    Ok(())
}

/// The allowance is set even where a larger one exists, so that it is the bound on the charge.
async fn rehearse_with_approval(
    builder: &mut OperationBuilder<'_>,
    spender: Address,
    amount: &Amount,
) -> Result<Rehearsal> {
    let owner = builder.input.from;
    let chain_id = builder.fork.node.chain.id;
    let contract = contract_of(&amount.token);
    let approval = |units: U256, description: &str| {
        let approve = approveCall {
            spender,
            amount: units,
        };
        let payload = Payload::Call(Call::new(contract, approve.abi_encode()));
        Request {
            id: RequestId::FOR_GAS,
            queued_at: Timestamp::now(),
            proposal: Proposal::new(chain_id, Some(owner), payload, Untrusted::new(description)),
        }
    };

    let mut requests = Vec::new();
    let allowance = builder
        .fork
        .read(contract, &allowanceCall { owner, spender })
        .await?;
    // USDT changes an allowance only from zero.
    if allowance.is_some_and(|allowance| !allowance.is_zero()) {
        requests.push(approval(
            U256::ZERO,
            "Close the paymaster's earlier allowance",
        ));
    }
    let description = format!("Let the paymaster take up to {amount} for the gas");
    requests.push(approval(amount.units, &description));

    let grant = Grant {
        kind: GrantKind::Allowance,
        asset: amount.token.asset,
        owner,
        spender,
        amount: amount.units,
    };
    builder.rehearse(requests, Some(grant)).await
}

/// [`resolve`] has made sure that the token has one.
fn contract_of(token: &Token) -> Address {
    token.asset.address().unwrap_or_default()
}

fn short_of(token: &Token, message: String) -> Error {
    let advice = format!("Nothing was signed. Add {token} to the account, or send less.");
    Error::new(Code::InsufficientBalance, message, advice)
}
