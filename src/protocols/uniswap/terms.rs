//! The outputs of a quote and of a swap.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::wrapping::Conversion;
use crate::types::{Millionths, Timestamp};

/// A swap with a higher price impact needs the user's yes.
pub const IMPACT_TO_ASK_AT: Millionths = Millionths(30_000);

/// A swap at the present prices. It reads as a quote.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Terms {
    pub chain: String,
    /// Whether `paid` is exact, or else `received`.
    pub is_sale: bool,
    pub paid: TokenAmount,
    pub received: TokenAmount,
    /// The least to receive in a sale, or the most to pay in a purchase.
    pub limit: TokenAmount,
    pub pools: String,
    /// Rounded up to a hundredth of a percent.
    pub price_impact: Text<Millionths>,
}

impl Terms {
    pub fn description(&self) -> String {
        if self.is_sale {
            format!("Swap {} for at least {}", self.paid, self.limit)
        } else {
            format!("Swap at most {} for {}", self.limit, self.received)
        }
    }

    pub fn has_high_impact(&self) -> bool {
        self.price_impact.0 > IMPACT_TO_ASK_AT
    }

    fn source(&self) -> String {
        format!(
            "Uniswap V3 on {}, {}; price impact {}",
            self.chain, self.pools, self.price_impact
        )
    }

    fn write_summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}.", self.description())?;
        if self.is_sale {
            write!(f, "At the present price you get {}", self.received)?;
        } else {
            write!(f, "At the present price you pay {}", self.paid)?;
        }
        writeln!(f, " ({}).", self.source())
    }

    fn write_impact_warning(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.has_high_impact() {
            return Ok(());
        }
        writeln!(
            f,
            "That price impact is above {IMPACT_TO_ASK_AT}: the pool is shallow for this size, \
             and you would lose the difference."
        )
    }
}

impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = self.source();
        writeln!(f, "{} buys {} ({source}).", self.paid, self.received)?;
        self.write_impact_warning(f)
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(
    tag = "kind",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
pub enum SwapOutcome {
    Composed {
        terms: Terms,
        deadline: Text<Timestamp>,
        /// Whether the limit is more than 10% from the quote.
        is_limit_loose: bool,
    },
    /// Nothing was composed.
    NeedsYes {
        terms: Terms,
        /// Whether the limit that the user said yes to can no longer be met.
        has_price_moved: bool,
    },
    /// It is between the native coin and its wrapped form.
    Converted { conversion: Conversion },
}

impl fmt::Display for SwapOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Composed {
                terms,
                deadline,
                is_limit_loose,
            } => {
                terms.write_summary(f)?;
                writeln!(f, "It must be mined by {deadline}.")?;
                if *is_limit_loose {
                    f.write_str(
                        "Careful: your limit is more than 10% from the quote, and whoever trades \
                         just ahead of you can take the difference. Without a limit I allow 0.5%.",
                    )?;
                }
                Ok(())
            }
            Self::NeedsYes {
                terms,
                has_price_moved,
            } => {
                if *has_price_moved {
                    writeln!(f, "The price has moved against you since that quote.")?;
                }
                terms.write_summary(f)?;
                terms.write_impact_warning(f)
            }
            Self::Converted { conversion } => conversion.fmt(f),
        }
    }
}
