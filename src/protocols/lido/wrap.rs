//! Turns stETH into wstETH and back.

use alloy::sol_types::SolCall;
use async_trait::async_trait;

use super::abi::{getWstETHByStETHCall, unwrapCall, wrapCall};
use super::contracts::{Deployment, ROUNDING, STETH, WSTETH};
use crate::protocol::arguments::Quantity;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::wrapping::{Conversion, Wrapper};
use crate::protocol::{Action, ActionContext, Composed, Spec, allowances, no_answer};
use crate::types::{Amount, Call, Error, Result, Token};

pub struct Wsteth;

#[async_trait]
impl Wrapper for Wsteth {
    fn inner(&self) -> &'static str {
        STETH
    }

    fn outer(&self) -> &'static str {
        WSTETH
    }

    async fn wrap(
        &self,
        context: &mut ActionContext<'_>,
        amount: &Amount,
    ) -> Result<Composed<Conversion>> {
        let lido = Deployment::on(&context.node.chain)?;
        let contract = lido.wsteth_address;
        require_token(amount, &lido.steth, "wrapped")?;
        context.spend(amount).await?;
        let question = getWstETHByStETHCall {
            amount: amount.units,
        };
        let worth = context.node.view(contract, &question).await?;
        let worth = worth.ok_or_else(|| no_answer(&context.node, contract))?;
        let mut calls = allowances::for_spending(context, amount, contract).await?;
        let conversion = convert(context, amount, lido.wsteth.amount(worth), true);
        let call = Call::new(
            contract,
            wrapCall {
                amount: amount.units,
            }
            .abi_encode(),
        );
        calls.push((call, conversion.description()));
        Ok(Composed::new(conversion, calls))
    }

    async fn unwrap(
        &self,
        context: &mut ActionContext<'_>,
        amount: &Amount,
    ) -> Result<Composed<Conversion>> {
        let lido = Deployment::on(&context.node.chain)?;
        require_token(amount, &lido.wsteth, "unwrapped")?;
        context.spend(amount).await?;
        let worth = lido.unwrapped(&context.node, amount.units).await?;
        let conversion = convert(context, amount, lido.steth.amount(worth), false);
        let data = unwrapCall {
            amount: amount.units,
        }
        .abi_encode();
        let calls = vec![(
            Call::new(lido.wsteth_address, data),
            conversion.description(),
        )];
        Ok(Composed::new(conversion, calls))
    }
}

fn require_token(amount: &Amount, token: &Token, verb: &str) -> Result<()> {
    if amount.token.asset == token.asset {
        return Ok(());
    }
    Err(Error::input(
        format!(
            "{} cannot be {verb} at Lido: only {token} can",
            amount.token
        ),
        "Ask for a swap.",
    ))
}

fn convert(
    context: &mut ActionContext<'_>,
    paid: &Amount,
    received: Amount,
    is_wrapping: bool,
) -> Conversion {
    context.receive(
        received
            .token
            .amount(received.units.saturating_sub(ROUNDING)),
    );
    Conversion {
        chain: context.chain_name(),
        is_wrapping,
        paid: paid.clone().into(),
        received: received.into(),
        is_estimate: true,
    }
}

/// A model reaches this and `UnwrapWsteth` through the tools `wrap` and `unwrap`.
pub struct WrapSteth;

impl Action for WrapSteth {
    type Args = Quantity;
    type Output = Conversion;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[(STETH, WSTETH)],
            token_names: &[(
                WSTETH,
                &[
                    "wrapped steth",
                    "wrapped staked eth",
                    "wrapped staked ether",
                ],
            )],
            ..Wording::shared(Meaning::Wrap)
        },
        examples: &["wrap 1 stETH"],
        is_model_tool: false,
        ..Spec::composes("lido_wrap", "Stage wrapping stETH into wstETH.")
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Conversion>> {
        let amount = quantity.resolve(context).await?;
        Wsteth.wrap(context, &amount).await
    }
}

pub struct UnwrapWsteth;

impl Action for UnwrapWsteth {
    type Args = Quantity;
    type Output = Conversion;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[(WSTETH, STETH)],
            ..Wording::shared(Meaning::Unwrap)
        },
        examples: &["unwrap half of my wstETH"],
        is_model_tool: false,
        ..Spec::composes("lido_unwrap", "Stage unwrapping wstETH into stETH.")
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Conversion>> {
        let amount = quantity.resolve(context).await?;
        Wsteth.unwrap(context, &amount).await
    }
}
