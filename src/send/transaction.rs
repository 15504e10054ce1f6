//! Plans transactions that the account sends itself: plain ones, or one through its EIP-7702 code.

use alloy::primitives::U256;

use super::Order;
use super::account::{Account, require_delegate};
use super::plan::{Plan, Terms, short_of_gas};
use crate::chain::{Prices, data_costs};
use crate::simulate::{Draft, Fork, rehearse};
use crate::standards::entry_point::Setup;
use crate::store::Payer;
use crate::types::{Call, Code, Error, ExecutionKind, Request, Result};

pub(super) async fn plain(fork: &mut Fork, order: &Order<'_>) -> Result<Plan> {
    let draft = |(request, calls): (&Request, Vec<Call>)| match &calls[..] {
        [call] => Ok(Draft {
            requests: vec![request.clone()],
            caller: order.from,
            call: call.clone(),
            calls: vec![calls],
            setup: Setup::Ready,
            gas_grant: None,
        }),
        _ => Err(Error::new(
            Code::Usage,
            format!(
                "under this permission {} takes several calls, which must not be parted",
                request.id
            ),
            "Nothing was signed. Leave --eoa out.",
        )),
    };
    let calls = order.actor().calls(fork, order.requests).await?;
    let drafts = order
        .requests
        .iter()
        .zip(calls)
        .map(draft)
        .collect::<Result<Vec<_>>>()?;
    priced(fork, order, ExecutionKind::Plain, &drafts).await
}

pub(super) async fn delegated(fork: &mut Fork, order: &Order<'_>) -> Result<Plan> {
    let calls = order.actor().calls(fork, order.requests).await?;
    let (call, setup) = match order.delegation() {
        Some(code) => require_delegate(fork, code)
            .await
            .map(|()| (Call::idle(order.from), Setup::Delegate(code)))?,
        None => {
            let Account { kind, setup } = Account::own(fork, order.from, None).await?;
            (Call::new(order.from, kind.batch(&calls.concat())?), setup)
        }
    };
    let draft = Draft {
        requests: order.requests.to_vec(),
        calls,
        caller: order.from,
        call,
        setup,
        gas_grant: None,
    };
    priced(fork, order, ExecutionKind::Delegated, &[draft]).await
}

async fn priced(
    fork: &mut Fork,
    order: &Order<'_>,
    kind: ExecutionKind,
    drafts: &[Draft],
) -> Result<Plan> {
    let node = fork.node.clone();
    let prices = Prices::current(&node, &fork.head)
        .await?
        .outbidding(order.prices_to_beat());
    let rehearsal = rehearse(fork, order.actor(), drafts, prices.expected).await?;
    let costs = data_costs(
        &node,
        &drafts.iter().map(|draft| &draft.call).collect::<Vec<_>>(),
    )
    .await?;

    let mut expected = U256::ZERO;
    let mut max = U256::ZERO;
    let mut missing = U256::ZERO;
    let mut gas_limits = Vec::new();
    let fee = |gas: u64, price: u128, data: U256| {
        (U256::from(gas) * U256::from(price)).saturating_add(data)
    };
    for (transaction, cost) in rehearsal.transactions().iter().zip(costs) {
        // The price of data moves with Ethereum's, so it gets the same room as the base fee.
        let gas_limit = transaction
            .gas_limit
            .saturating_add(cost.gas.saturating_mul(2));
        expected = expected.saturating_add(fee(
            transaction.gas_used.saturating_add(cost.gas),
            prices.expected,
            cost.wei,
        ));
        max = max.saturating_add(fee(
            gas_limit,
            prices.max,
            cost.wei.saturating_mul(U256::from(2)),
        ));
        missing = missing.max(max.saturating_sub(transaction.lowest_balance));
        gas_limits.push(gas_limit);
    }
    if !missing.is_zero() {
        return Err(short_of_gas(&node.chain, order.from, missing, max));
    }
    let [expected_fee, max_fee] = [expected, max].map(|wei| node.chain.native.amount(wei));
    Ok(Plan {
        kind,
        rehearsal,
        payer: Payer::Account,
        expected_fee,
        max_fee,
        terms: Terms::Transactions { prices, gas_limits },
    })
}
