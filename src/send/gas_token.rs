//! Gas paid in a token: the batch ends by approving the paymaster for the most that it can charge.
//!
//! Paymasters quote in ways of their own, and need not keep to a quote. So the rate is measured, by
//! running the paymaster's contract on the fork.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;

use super::operation::Builder;
use super::paymaster::Paymaster;
use super::plan::Plan;
use crate::chain::{Node, TokenRef};
use crate::decode::Grant;
use crate::protocols::registry;
use crate::simulate::Rehearsal;
use crate::standards::erc20::{allowanceCall, approveCall, balanceOfCall};
use crate::store::Payer;
use crate::types::{
    Amount, Call, Code, Error, GrantKind, Payload, Proposal, Request, RequestId, Result, Timestamp,
    Token, Untrusted,
};

/// A paymaster may charge this many times the market's price of the gas, and `FLAT_FEE` wei on top.
const MAX_MARKUP: u64 = 3;
const FLAT_FEE: u64 = 100_000_000_000_000;

pub(super) async fn resolve(node: &Node, given: Option<&TokenRef>) -> Result<Option<Token>> {
    let Some(given) = given else { return Ok(None) };
    let token = given
        .resolve(node)
        .await
        .map_err(|error| error.within("--gas-token"))?;
    match token.asset.address() {
        Some(_) => Ok(Some(token)),
        None => Err(Error::input(
            format!("--gas-token: {token} is the native coin"),
            "Name an ERC-20 token, or leave it out.",
        )),
    }
}

/// `bare` is the rehearsal of the batch without any approval.
pub(super) async fn plan(
    mut builder: Builder<'_>,
    paymaster: &Paymaster,
    spender: Address,
    token: Token,
    bare: &Rehearsal,
) -> Result<Plan> {
    let node = builder.fork.node.clone();
    let owner = builder.order.from;
    let contract = token.asset.address().unwrap_or_default();
    let held = match bare
        .evidence()
        .overall
        .changes_of(owner)
        .find(|change| change.token.asset == token.asset)
    {
        Some(change) => change.after,
        None => builder
            .fork
            .read(contract, &balanceOfCall { owner })
            .await?
            .unwrap_or_default(),
    };
    let short = |cause: String| {
        Error::new(
            Code::InsufficientBalance,
            cause,
            format!("Nothing was signed. Add {token} to the account, or send less."),
        )
    };
    let too_little = || {
        short(format!(
            "the {} that {owner} has left on {} does not pay for the gas",
            token.amount(held),
            node.chain
        ))
    };
    if held.is_zero() {
        return Err(too_little());
    }

    // This first operation is never signed, so it may approve all that there is.
    let probe = approving(&mut builder, spender, token.amount(held)).await?;
    let could_not_charge = |error: Error| {
        if error.message.contains("could not take its fee") {
            too_little()
        } else {
            error
        }
    };
    builder.estimate(&probe).await.map_err(could_not_charge)?;
    builder.require_fair_terms()?;
    let probed = builder
        .bundle_with(paymaster, probe)
        .await
        .map_err(could_not_charge)?;
    let charge = probed.charge(token.asset);
    let cost = probed.outcome.event.cost.max(U256::ONE);
    if charge.is_zero() {
        let rehearsal = builder.rehearse(Vec::new(), None).await?;
        return builder.sponsored(paymaster, rehearsal).await;
    }
    require_fair_rate(&node, paymaster, &token.amount(charge), cost).await?;

    let at_most = charge
        .saturating_mul(builder.operation.max_cost())
        .div_ceil(cost);
    let bound = token.amount(at_most.saturating_add(at_most / U256::from(20)));
    if bound.units > held {
        let missing = token.amount(bound.units - held);
        return Err(short(format!(
            "{owner} is {missing} short on {}: gas can cost up to {bound}",
            node.chain
        )));
    }
    let rehearsal = approving(&mut builder, spender, bound.clone()).await?;
    let bundled = builder.bundle_with(paymaster, rehearsal).await?;
    builder.require_fair_terms()?;
    let expected = token.amount(bundled.charge(token.asset));
    require_fair_rate(&node, paymaster, &expected, bundled.outcome.event.cost).await?;
    Ok(builder.plan(
        bundled.within(token.asset, bound.units)?,
        Payer::Token(contract),
        expected,
        bound,
    ))
}

async fn require_fair_rate(
    node: &Node,
    paymaster: &Paymaster,
    charge: &Amount,
    cost: U256,
) -> Result<()> {
    let tolerated = cost
        .saturating_mul(U256::from(MAX_MARKUP))
        .saturating_add(U256::from(FLAT_FEE));
    if registry()
        .market_worth(node, &node.chain.native.amount(tolerated), &charge.token)
        .await?
        .is_some_and(|fair| charge.units > fair)
    {
        let gas = node.chain.native.amount(cost);
        return Err(paymaster.refusal(&format!(
            "it takes {charge} for {gas} of gas, over {MAX_MARKUP} times the market's price"
        )));
    }
    Ok(())
}

/// The approval is set even where a larger one exists, so that it is the bound on the charge.
async fn approving(
    builder: &mut Builder<'_>,
    spender: Address,
    amount: Amount,
) -> Result<Rehearsal> {
    let owner = builder.order.from;
    let asset = amount.token.asset;
    let chain_id = builder.fork.node.chain.id;
    let contract = asset.address().unwrap_or_default();
    let step = |units: U256, description: String| {
        let call = Call::new(
            contract,
            approveCall {
                spender,
                amount: units,
            }
            .abi_encode(),
        );
        let proposal = Proposal::new(
            chain_id,
            Some(owner),
            Payload::Call(call),
            Untrusted::new(description),
        );
        Request {
            id: RequestId::FOR_GAS,
            queued_at: Timestamp::now(),
            proposal,
        }
    };
    // USDT changes an allowance only from zero.
    let is_open = builder
        .fork
        .read(contract, &allowanceCall { owner, spender })
        .await?
        .is_some_and(|open| !open.is_zero());
    let reset = is_open.then(|| step(U256::ZERO, "Close the paymaster's earlier allowance".into()));
    let approval = step(
        amount.units,
        format!("Let the paymaster take up to {amount} for the gas"),
    );
    let grant = Grant {
        kind: GrantKind::Allowance,
        asset,
        owner,
        spender,
        amount: amount.units,
    };
    builder
        .rehearse(reset.into_iter().chain([approval]).collect(), Some(grant))
        .await
}
