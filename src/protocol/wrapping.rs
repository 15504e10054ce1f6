//! The native coin as a token, and tokens that a protocol wraps.

use std::fmt;

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use async_trait::async_trait;
use schemars::JsonSchema;
use serde::Serialize;

use super::output::TokenAmount;
use super::{ActionContext, Composed};
use crate::chain::{Contract, Node, TokenRef};
use crate::types::{Amount, Call, Result, Token};

sol! {
    function deposit() payable;
    function withdraw(uint256 amount);
}

/// A protocol's token that holds another. The verbs "wrap" and "unwrap" lead to it by the token.
#[async_trait]
pub trait Wrapper: Sync {
    /// The symbol of the listed token that is wrapped.
    fn inner(&self) -> &'static str;

    /// The symbol of the listed token that it becomes.
    fn outer(&self) -> &'static str;

    async fn wrap(
        &self,
        context: &mut ActionContext<'_>,
        amount: &Amount,
    ) -> Result<Composed<Conversion>>;

    async fn unwrap(
        &self,
        context: &mut ActionContext<'_>,
        amount: &Amount,
    ) -> Result<Composed<Conversion>>;
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Conversion {
    pub chain: String,
    pub is_wrapping: bool,
    pub paid: TokenAmount,
    pub received: TokenAmount,
    /// Whether the rate can move before it is mined.
    pub is_estimate: bool,
}

impl Conversion {
    pub fn description(&self) -> String {
        let verb = if self.is_wrapping { "Wrap" } else { "Unwrap" };
        format!("{verb} {} into {}", self.paid, self.received.0.token)
    }
}

impl fmt::Display for Conversion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} on {}.", self.description(), self.chain)?;
        if self.is_estimate {
            writeln!(f, "You get about {}.", self.received)?;
        }
        Ok(())
    }
}

/// The wrapped form of the native coin: its contract, and the token.
pub async fn wrapped_native(node: &Node) -> Result<(Address, Token)> {
    let address = node.chain.contract(Contract::WRAPPED_NATIVE)?;
    let token = TokenRef::Address(address).resolve(node).await?;
    Ok((address, token))
}

pub async fn wrap_native(
    context: &mut ActionContext<'_>,
    units: U256,
) -> Result<Composed<Conversion>> {
    let (contract, token) = wrapped_native(&context.node).await?;
    let paid = context.node.chain.native.amount(units);
    context.spend(&paid).await?;
    // A listed address with no code would keep the payment, and this read fails for one.
    context.funds(&token).await?;
    let call = Call::new(contract, depositCall {}.abi_encode()).paying(units);
    Ok(one_for_one(context, paid, token.amount(units), call))
}

pub async fn unwrap_native(
    context: &mut ActionContext<'_>,
    units: U256,
) -> Result<Composed<Conversion>> {
    let (contract, token) = wrapped_native(&context.node).await?;
    let paid = token.amount(units);
    context.spend(&paid).await?;
    let received = context.node.chain.native.amount(units);
    let call = Call::new(contract, withdrawCall { amount: units }.abi_encode());
    Ok(one_for_one(context, paid, received, call))
}

fn one_for_one(
    context: &mut ActionContext<'_>,
    paid: Amount,
    received: Amount,
    call: Call,
) -> Composed<Conversion> {
    context.receive(received.clone());
    let conversion = Conversion {
        chain: context.chain_name(),
        is_wrapping: paid.token == context.node.chain.native,
        paid: paid.into(),
        received: received.into(),
        is_estimate: false,
    };
    let calls = vec![(call, conversion.description())];
    Composed::new(conversion, calls)
}
