//! Sends a token or the native coin.

use std::fmt;

use alloy::primitives::Bytes;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocol::arguments::{Party, Quantity};
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::standards::erc20::transferCall;
use crate::types::{Asset, Call, Result};

pub struct Pay;

#[derive(Deserialize, JsonSchema)]
pub struct PayArgs {
    #[serde(flatten)]
    quantity: Quantity,
    to: Party,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Payment {
    chain: String,
    amount: TokenAmount,
    to: Labelled,
    is_to_self: bool,
}

impl Action for Pay {
    type Args = PayArgs;
    type Output = Payment;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Send),
        examples: &["send 25 USDC to <friend>", "send 0.1 ETH to <friend>"],
        identified_by: Some(&["to"]),
        ..Spec::composes("send", "Stage a payment in a token or the native coin.")
    };

    async fn run(args: PayArgs, context: &mut ActionContext<'_>) -> Result<Composed<Payment>> {
        let to = args.to.resolve(context).await?;
        let amount = args.quantity.resolve_payment(context, to.address).await?;
        context.spend(&amount).await?;
        let call = match amount.token.asset {
            Asset::Native => Call::new(to.address, Bytes::new()).paying(amount.units),
            Asset::Contract(token) => {
                let transfer = transferCall {
                    to: to.address,
                    amount: amount.units,
                };
                Call::new(token, transfer.abi_encode())
            }
        };
        let calls = vec![(call, format!("Send {amount} to {to}"))];
        let payment = Payment {
            chain: context.chain_name(),
            amount: amount.into(),
            is_to_self: to.address == context.account()?,
            to,
        };
        Ok(Composed::new(payment, calls))
    }
}

impl fmt::Display for Payment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Send {} to {} on {}.", self.amount, self.to, self.chain)?;
        if self.is_to_self {
            f.write_str(
                "That is the paying account's own address, so nothing changes hands. \
                 Under a permission it still uses up the limit.",
            )?;
        }
        Ok(())
    }
}
