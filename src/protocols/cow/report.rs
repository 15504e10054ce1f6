//! The output of placing an order.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::order::Uid;
use crate::protocol::output::{Text, TokenAmount};
use crate::types::Timestamp;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct OrderReport {
    /// Whether `sell` is the exact amount and `buy` the limit, or the other way round.
    pub is_sale: bool,
    pub sell: TokenAmount,
    pub buy: TokenAmount,
    pub partially_fillable: bool,
    pub outcome: Outcome,
}

#[derive(Serialize, JsonSchema)]
#[serde(
    tag = "kind",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
pub enum Outcome {
    Composed {
        id: Text<Uid>,
        expires_at: Text<Timestamp>,
        /// For the open side. Null where the book has none.
        quote: Option<TokenAmount>,
        /// Whether the limit is more than 10% worse than the quote.
        is_limit_loose: bool,
    },
    /// It needs a yes, since the chain has no price to compare with.
    PriceUnconfirmed,
    /// It needs a yes, since on the chain what is sold is worth this much.
    BelowMarket { worth: TokenAmount },
}

impl OrderReport {
    pub fn terms(&self) -> String {
        let Self { sell, buy, .. } = self;
        if self.is_sale {
            format!("Sell {sell} for at least {buy} on CoW Protocol")
        } else {
            format!("Buy {buy} for at most {sell} on CoW Protocol")
        }
    }

    fn fills(&self) -> &'static str {
        if self.partially_fillable {
            "in parts or whole"
        } else {
            "whole or not at all"
        }
    }
}

impl fmt::Display for OrderReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = self.terms();
        match &self.outcome {
            Outcome::PriceUnconfirmed => {
                write!(f, "{terms}. No pool on the chain can confirm that price.")
            }
            Outcome::BelowMarket { worth } => write!(
                f,
                "{terms}. On Uniswap that is worth {worth}, so fees and price impact could take \
                 more than 3%."
            ),
            Outcome::Composed {
                id,
                expires_at,
                quote,
                is_limit_loose,
            } => {
                let fills = self.fills();
                writeln!(
                    f,
                    "{terms}, {fills}, until {expires_at}. That is the worst case, with all fees."
                )?;
                if let Some(quote) = quote {
                    writeln!(f, "The present quote is {quote}.")?;
                }
                if *is_limit_loose {
                    writeln!(
                        f,
                        "Careful: your limit is more than 10% worse than that, and a solver may \
                         fill it at the limit."
                    )?;
                }
                write!(f, "The order's id is {id}. It is posted when you sign it.")
            }
        }
    }
}
