//! Plans a UserOperation that the account pays for, or one that goes through a paymaster.

use alloy::primitives::U256;

use super::builder::{CallNeeds, OperationBuilder};
use super::plan::short_of_gas;
use super::{Plan, PlanInput, SendError, gas_token};
use crate::simulate::Fork;
use crate::standards::entry_point::Setup;
use crate::standards::erc20::balanceOfCall;
use crate::store::Payer;
use crate::types::{Asset, Error, Result};

/// Generous figures for the gas around the call, to tell an account without funds how much to add.
const OVERHEAD_GAS: u64 = 250_000;
const DEPLOYMENT_GAS: u64 = 550_000;

pub(super) async fn self_paid(fork: &mut Fork, input: &PlanInput<'_>) -> Result<Plan> {
    let chain = fork.node.chain.clone();
    let mut builder = OperationBuilder::start(fork, input, true).await?;
    let rehearsal = builder.rehearse(Vec::new(), None).await?;
    let needs = CallNeeds::of(&rehearsal);

    let entry_point = builder.operation.entry_point.address;
    let deposit_call = balanceOfCall { owner: input.from };
    let deposit = builder.fork.read(entry_point, &deposit_call).await?;
    let funds = needs
        .lowest_balance
        .saturating_add(deposit.unwrap_or_default());
    let require_funds = |max: U256| {
        if max > funds {
            return Err(short_of_gas(&chain, input.from, max - funds, max));
        }
        Ok(())
    };

    // Where the call alone is out of reach, no bundler needs to hear of it.
    let rough_max = rough_max_cost(&builder, needs.gas_limit);
    let call_cost = U256::from(needs.gas_used) * U256::from(builder.prices.expected);
    if call_cost > funds {
        require_funds(rough_max)?;
    }
    builder.price().await?;
    if let Err(error) = builder.estimate(&rehearsal).await {
        if is_prefund_missing(&error) {
            require_funds(rough_max)?;
        }
        return Err(error);
    }
    builder.require_fair_gas()?;
    let max = builder.operation.max_cost();
    require_funds(max)?;

    let bundled = builder.bundle(rehearsal).await?;
    let expected_fee = chain.native.amount(bundled.outcome.event.cost);
    let rehearsal = bundled.within(Asset::Native, max)?;
    Ok(builder.plan(
        rehearsal,
        Payer::Account,
        expected_fee,
        chain.native.amount(max),
    ))
}

pub(super) async fn through_paymaster(fork: &mut Fork, input: &PlanInput<'_>) -> Result<Plan> {
    let node = fork.node.clone();
    let token = match input.gas_token {
        Some(given) => Some(gas_token::resolve(&node, given).await?),
        None => None,
    };
    let token_address = token.as_ref().and_then(|token| token.asset.address());
    let Some(paymaster) = input.services.paymaster(&node, token_address) else {
        return Err(SendError::NoPaymaster.into());
    };

    let mut builder = OperationBuilder::start(fork, input, false).await?;
    let rehearsal = builder.rehearse(Vec::new(), None).await?;
    builder.price().await?;
    let contract = builder.add_paymaster_stub(&paymaster).await?;
    if let Some(token) = token {
        return gas_token::plan(builder, &paymaster, contract, token, &rehearsal).await;
    }
    builder.estimate(&rehearsal).await?;
    builder.sponsored_plan(&paymaster, rehearsal).await
}

/// About the most that the operation can cost, before a bundler has estimated it.
fn rough_max_cost(builder: &OperationBuilder<'_>, call_gas_limit: u64) -> U256 {
    let mut gas = call_gas_limit.saturating_add(OVERHEAD_GAS);
    if matches!(builder.operation.setup, Setup::Deploy(_)) {
        gas = gas.saturating_add(DEPLOYMENT_GAS);
    }
    builder.max_cost_of(gas, 2)
}

fn is_prefund_missing(error: &Error) -> bool {
    match error.cause::<SendError>() {
        Some(SendError::BundlerRefused { refusal, .. }) => refusal.is_prefund_missing(),
        _ => false,
    }
}
