//! Plans transactions that the account sends itself: plain ones, or one through its EIP-7702 code.

use alloy::primitives::U256;

use super::fee_entropy::MaxFeeRange;
use super::plan::{Parameters, TransactionGas, short_of_gas};
use super::{Plan, PlanInput, SendError, checks};
use crate::account::{ResolvedAccount, require_delegate};
use crate::chain::{DataCost, Prices, data_costs};
use crate::signer::SignKind;
use crate::simulate::{Draft, Fork, Rehearsal, rehearse};
use crate::standards::entry_point::Setup;
use crate::store::Payer;
use crate::types::{Call, ExecutionKind, Result};

/// The price of a rollup's data moves with Ethereum's, so it gets the same room as the base fee.
const DATA_COST_ROOM: u64 = 2;

pub(super) async fn plain(fork: &mut Fork, input: &PlanInput<'_>) -> Result<Plan> {
    input.require_signable(SignKind::Transaction, &Setup::Ready)?;
    let calls_by_request = input.actor().calls(fork, input.requests).await?;
    let mut drafts = Vec::new();
    for (request, calls) in input.requests.iter().zip(calls_by_request) {
        let [call] = calls.as_slice() else {
            return Err(SendError::InseparableCalls { id: request.id }.into());
        };
        drafts.push(Draft {
            requests: vec![request.clone()],
            caller: input.from,
            call: call.clone(),
            calls: vec![calls],
            setup: Setup::Ready,
            gas_grant: None,
            checks: None,
            bundler: None,
            is_prepaid: true,
        });
    }
    let prices = input.prices(&fork.node, &fork.head).await?;
    price(fork, input, ExecutionKind::Plain, &drafts, prices).await
}

pub(super) async fn delegated(fork: &mut Fork, input: &PlanInput<'_>) -> Result<Plan> {
    let calls = input.actor().calls(fork, input.requests).await?;
    let mut account = None;
    let setup;
    if let Some(delegate) = input.delegation() {
        require_delegate(fork, delegate).await?;
        setup = Setup::Delegate(delegate);
    } else {
        let resolved = ResolvedAccount::delegated(fork, input.from, None).await?;
        account = Some(resolved.kind);
        setup = resolved.setup;
    }
    input.require_signable(SignKind::Transaction, &setup)?;

    let prices = input.prices(&fork.node, &fork.head).await?;
    let checks = checks::carry(fork, input, prices.max).await?;
    let call = match account {
        Some(account) => {
            let batch = checks::around(&calls, checks.as_deref());
            Call::new(input.from, account.encode_calls(&batch)?)
        }
        None => Call::idle(input.from),
    };
    let draft = Draft {
        requests: input.requests.to_vec(),
        calls,
        caller: input.from,
        call,
        setup,
        gas_grant: None,
        checks,
        bundler: None,
        is_prepaid: true,
    };
    price(fork, input, ExecutionKind::Delegated, &[draft], prices).await
}

async fn price(
    fork: &mut Fork,
    input: &PlanInput<'_>,
    kind: ExecutionKind,
    drafts: &[Draft],
    prices: Prices,
) -> Result<Plan> {
    let node = fork.node.clone();
    let rehearsal = rehearse(fork, input.actor(), drafts, prices.expected).await?;
    let calls: Vec<&Call> = drafts.iter().map(|draft| &draft.call).collect();
    let data_costs = data_costs(&node, &calls).await?;

    let costs = Costs::of(&rehearsal, &data_costs, prices);
    if !costs.missing.is_zero() {
        return Err(short_of_gas(
            &node.chain,
            input.from,
            costs.missing,
            costs.max,
        ));
    }
    let range = MaxFeeRange::new(prices, input.replacing.is_some(), costs.spare_per_gas);
    let extra_per_gas = U256::from(range.highest - prices.max);
    let extra = costs.total_gas_limit * extra_per_gas;
    let gas = TransactionGas {
        limit: costs.gas_limits.first().copied().unwrap_or_default(),
        max_fee: range.draw(),
        tip: prices.tip,
    };
    let first_extra = U256::from(gas.limit) * extra_per_gas;
    let first_max = costs.first_max.saturating_add(first_extra);
    Ok(Plan {
        kind,
        rehearsal: rehearsal.with_max_fee(node.chain.native.amount(first_max)),
        payer: Payer::Account,
        expected_fee: node.chain.native.amount(costs.expected),
        max_fee: node.chain.native.amount(costs.max.saturating_add(extra)),
        rehearsal_price: prices.expected,
        parameters: Parameters::Transaction(gas),
    })
}

/// What some transactions cost together, in wei.
#[derive(Default)]
struct Costs {
    gas_limits: Vec<u64>,
    total_gas_limit: U256,
    expected: U256,
    max: U256,
    /// The first transaction's part of `max`.
    first_max: U256,
    /// What the balance lacks, at its lowest, to cover the maximum of all transactions so far.
    missing: U256,
    /// By how much the maximum price could rise before anything is missing.
    spare_per_gas: u128,
}

impl Costs {
    fn of(rehearsal: &Rehearsal, data_costs: &[DataCost], prices: Prices) -> Self {
        let mut costs = Self {
            spare_per_gas: u128::MAX,
            ..Self::default()
        };
        for (transaction, data) in rehearsal.transactions().iter().zip(data_costs) {
            let gas_used = transaction.gas_used.saturating_add(data.gas);
            let expected = fee(gas_used, prices.expected, data.wei);
            costs.expected = costs.expected.saturating_add(expected);

            let max_data_gas = data.gas.saturating_mul(DATA_COST_ROOM);
            let max_data_wei = data.wei.saturating_mul(U256::from(DATA_COST_ROOM));
            let gas_limit = transaction.gas_limit.saturating_add(max_data_gas);
            costs.max = costs
                .max
                .saturating_add(fee(gas_limit, prices.max, max_data_wei));
            if costs.gas_limits.is_empty() {
                costs.first_max = costs.max;
            }
            costs.gas_limits.push(gas_limit);
            costs.total_gas_limit += U256::from(gas_limit);

            let balance = transaction.lowest_balance;
            costs.missing = costs.missing.max(costs.max.saturating_sub(balance));
            let spare = balance.saturating_sub(costs.max) / costs.total_gas_limit.max(U256::ONE);
            costs.spare_per_gas = costs.spare_per_gas.min(spare.saturating_to());
        }
        costs
    }
}

fn fee(gas: u64, price: u128, data_wei: U256) -> U256 {
    (U256::from(gas) * U256::from(price)).saturating_add(data_wei)
}
