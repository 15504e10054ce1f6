//! Stakes ETH for stETH.

use std::fmt;

use alloy::primitives::Address;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::Serialize;

use super::abi::submitCall;
use super::contracts::{Deployment, ROUNDING, STETH};
use crate::protocol::arguments::Quantity;
use crate::protocol::output::TokenAmount;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec, Step};
use crate::types::{Asset, Call, Error, Holding, Movement, Result};

pub struct Stake;

#[derive(Serialize, JsonSchema)]
pub struct Staked {
    chain: String,
    amount: TokenAmount,
}

impl Action for Stake {
    type Args = Quantity;
    type Output = Staked;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[("ETH", STETH)],
            token_names: &[(
                STETH,
                &[
                    "staked eth",
                    "staked ether",
                    "lido staked eth",
                    "lido staked ether",
                ],
            )],
            ..Wording::default_for(Meaning::Stake)
        },
        examples: &["stake 1 ETH"],
        ..Spec::composes("lido_stake", "Stage staking ETH for stETH.")
    };

    async fn run(quantity: Quantity, context: &mut ActionContext<'_>) -> Result<Composed<Staked>> {
        let lido = Deployment::on(&context.node.chain)?;
        let amount = quantity.resolve(context).await?;
        if amount.token.asset != Asset::Native {
            return Err(Error::input(
                format!("Lido stakes only ETH, not {}", amount.token),
                "Unwrap it or swap it for ETH first.",
            ));
        }
        context.spend(&amount).await?;
        context.receive(lido.steth.amount(amount.units.saturating_sub(ROUNDING)));
        let referral = Address::ZERO;
        let call = Call::new(lido.steth_address, submitCall { referral }.abi_encode());
        let calls = vec![(
            call.paying(amount.units),
            format!("Stake {amount} with Lido"),
        )];
        let output = Staked {
            chain: context.chain_name(),
            amount: amount.into(),
        };
        Ok(Composed::new(output, calls))
    }

    async fn movements(step: &Step, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        let steth = Deployment::on(&context.node.chain)?.steth;
        let paid = context.paid_amount(&step.arguments_as()?).await?;
        context.expect_proceeds(steth.amount(paid.most));
        let gives = Holding::Wallet(paid.asset());
        let gets = Holding::Wallet(steth.asset);
        Ok(vec![Movement::one_for_one(gives, paid.most, gets)])
    }
}

impl fmt::Display for Staked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Stake {} with Lido on {}.", self.amount, self.chain)?;
        f.write_str(
            "You get as much stETH, whose balance grows with the rewards. \
             Unstaking usually takes 1 to 5 days.",
        )
    }
}
