//! WETH, and its like on other chains: the native coin as a token.

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;

use super::{ActionContext, Quantity, ToolOutput, lido};
use crate::chain::{Contract, Node, TokenRef};
use crate::decode::{Decoder, Sense};
use crate::types::{Asset, Call, Error, Result, Token};

sol! {
    function deposit() payable;
    function withdraw(uint256 amount);
}

pub(super) const FUNCTIONS: &[Decoder] = &[
    Decoder("deposit()", |_| {}),
    Decoder("withdraw(uint256 amount)", |r| {
        r.mark("amount", Sense::Amount(r.itself()))
    }),
];

pub(super) async fn wrapped(node: &Node) -> Result<(Address, Token)> {
    let address = node.chain.contract(Contract::WRAPPED_NATIVE)?;
    Ok((address, TokenRef::Address(address).resolve(node).await?))
}

pub(super) async fn wrap(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
) -> Result<ToolOutput> {
    let amount = quantity.resolve(context).await?;
    if lido::is(&context.node.chain, &amount.token, lido::STETH) {
        return lido::wrap(context, &amount).await;
    }
    if amount.token.asset != Asset::Native {
        let native = &context.node.chain.native;
        let cause = format!(
            "{} cannot be wrapped: only {native} and stETH can",
            amount.token
        );
        return Err(Error::input(
            cause,
            format!("Say \"wrap 1 {native}\", or ask for a swap."),
        ));
    }
    let call = wrapping(context, amount.units).await?;
    Ok(ToolOutput::of(context, vec![call]))
}

pub(super) async fn unwrap(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
) -> Result<ToolOutput> {
    let amount = quantity.resolve(context).await?;
    let (_, token) = wrapped(&context.node).await?;
    if lido::is(&context.node.chain, &amount.token, lido::WSTETH) {
        return lido::unwrap(context, &amount).await;
    }
    if amount.token.asset != token.asset {
        let cause = format!(
            "{} cannot be unwrapped: only {token} and wstETH can",
            amount.token
        );
        return Err(Error::input(
            cause,
            format!("Say \"unwrap 1 {token}\", or ask for a swap."),
        ));
    }
    let call = unwrapping(context, amount.units).await?;
    Ok(ToolOutput::of(context, vec![call]))
}

pub(super) async fn wrapping(
    context: &mut ActionContext<'_>,
    units: U256,
) -> Result<(Call, String)> {
    let amount = context.node.chain.native.amount(units);
    let (contract, token) = wrapped(&context.node).await?;
    context.spend(&amount).await?;
    // A listed address with no code would keep the payment.
    context.funds(&token).await?;
    context.receive(token.amount(units));
    Ok((
        Call::new(contract, depositCall {}.abi_encode()).paying(units),
        format!("Wrap {amount} into {token}"),
    ))
}

pub(super) async fn unwrapping(
    context: &mut ActionContext<'_>,
    units: U256,
) -> Result<(Call, String)> {
    let native = context.node.chain.native.clone();
    let (contract, token) = wrapped(&context.node).await?;
    context.spend(&token.amount(units)).await?;
    context.receive(native.amount(units));
    Ok((
        Call::new(contract, withdrawCall { amount: units }.abi_encode()),
        format!("Unwrap {} into {native}", token.amount(units)),
    ))
}
