//! From a contract, a signature and arguments to a call.

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::Deserialize;

use super::placeholders;
use crate::chain::TokenRef;
use crate::decode::Signature;
use crate::protocol::ActionContext;
use crate::protocol::allowances::contract_of;
use crate::protocol::arguments::{Party, Quantity, Size, TokenArg};
use crate::protocol::output::Labelled;
use crate::protocol::schema::misfit;
use crate::types::{Asset, Call, Error, Result};

#[derive(Deserialize, JsonSchema)]
pub struct FunctionArgs {
    /// An address, a contact or an ENS name
    contract: String,
    /// With the parameters' names: "deposit(uint256 assets,address receiver)"
    pub signature: String,
    /// One for each parameter. Write every amount as {1.5 USDC} or {1.5 0xTOKEN}, and an address
    /// also as {me} or {USDC}. Lists go in [] and tuples in ()
    #[serde(default)]
    arguments: Vec<String>,
    /// The user typed the arguments, as `cast` takes them, so amounts are in base units.
    #[serde(default)]
    #[schemars(skip)]
    is_literal: bool,
}

/// The native coin that a call carries.
#[derive(Default, Deserialize, JsonSchema)]
pub struct ValueArgs {
    /// The native coin to send along, in whole coins: "0.1"
    value: Option<Size>,
    /// The token that the user named with it, which must be the native coin.
    #[schemars(skip)]
    value_token: Option<TokenArg>,
}

pub struct FunctionCall {
    pub call: Call,
    pub function: String,
    pub contract: Labelled,
}

impl FunctionArgs {
    pub async fn compose(
        &self,
        value: &ValueArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<FunctionCall> {
        let signature: Signature = self.signature.parse()?;
        let contract = self.contract(context).await?;
        let arguments = if self.is_literal {
            self.arguments.clone()
        } else {
            placeholders::fill_all(&self.arguments, &signature, contract.address, context).await?
        };
        if context.node.code(contract.address).await?.is_empty() {
            return Err(Error::input(
                format!("{contract} has no code on {}", context.node.chain),
                "Check the address and the chain.",
            ));
        }
        let value = self.spend(value, context).await?;
        let (data, _) = signature.encode(&arguments)?;
        Ok(FunctionCall {
            call: Call::new(contract.address, data).paying(value),
            function: signature.name,
            contract,
        })
    }

    async fn contract(&self, context: &mut ActionContext<'_>) -> Result<Labelled> {
        // The grammar passes a bare word only as a token's symbol, which this chain must list.
        if self.is_literal && matches!(self.contract.parse()?, Party::Word(_)) {
            let token = TokenRef::Symbol(self.contract.clone())
                .resolve(&context.node)
                .await?;
            return Ok(context.labelled(contract_of(&token)?));
        }
        placeholders::address(&self.contract, context).await
    }

    async fn spend(&self, args: &ValueArgs, context: &mut ActionContext<'_>) -> Result<U256> {
        let Some(size) = args.value.clone() else {
            return Ok(U256::ZERO);
        };
        if !self.is_literal && !matches!(size, Size::Exact(_)) {
            return Err(misfit("value is not a number of whole coins"));
        }
        let token = args
            .value_token
            .clone()
            .unwrap_or(TokenArg(TokenRef::Native));
        let amount = Quantity::new(size, token).resolve(context).await?;
        if amount.token.asset != Asset::Native {
            return Err(Error::input(
                format!(
                    "a call can carry only the native coin, not {}",
                    amount.token
                ),
                "Approve the token instead.",
            ));
        }
        context.spend(&amount).await?;
        Ok(amount.units)
    }
}
