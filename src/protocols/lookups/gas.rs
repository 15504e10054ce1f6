//! The price of gas.

use std::fmt;

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::Serialize;

use crate::chain::Prices;
use crate::protocol::arguments::NoArgs;
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::{Dollars, Result, decimal_text};

const PAYMENT_GAS: u64 = 21_000;

pub struct GasPrice;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct GasCosts {
    chain: String,
    price_gwei: String,
    base_fee_gwei: String,
    tip_gwei: String,
    /// The fee of a plain payment.
    payment: TokenAmount,
    payment_value: Option<Text<Dollars>>,
}

impl Action for GasPrice {
    type Args = NoArgs;
    type Output = GasCosts;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::GasPrice),
        examples: &["gas price"],
        is_in_every_app: true,
        ..Spec::reads("gas_price", "The price of gas.")
    };

    async fn run(_: NoArgs, context: &mut ActionContext<'_>) -> Result<Composed<GasCosts>> {
        let node = &context.node;
        let native = &node.chain.native;
        let prices = Prices::current(node, &node.head().await?).await?;
        let payment = native.amount(U256::from(prices.expected) * U256::from(PAYMENT_GAS));
        let coin = std::slice::from_ref(native);
        let coin_price = context
            .env
            .registry
            .dollar_prices(node, coin)
            .await?
            .pop()
            .flatten();
        Ok(Composed::answer(GasCosts {
            chain: context.chain_name(),
            price_gwei: gwei(prices.expected),
            base_fee_gwei: gwei(prices.base_fee()),
            tip_gwei: gwei(prices.tip),
            payment_value: coin_price.map(|price| Text(price.times(&payment))),
            payment: payment.into(),
        }))
    }
}

fn gwei(wei: u128) -> String {
    decimal_text(U256::from(wei), 9)
}

impl fmt::Display for GasCosts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Gas on {} costs {} gwei: a base fee of {} and a tip of {}.",
            self.chain, self.price_gwei, self.base_fee_gwei, self.tip_gwei
        )?;
        write!(f, "The 21,000 gas of a plain payment are {}", self.payment)?;
        if let Some(value) = self.payment_value {
            write!(f, " ({value})")?;
        }
        f.write_str(".")
    }
}
