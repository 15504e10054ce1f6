//! The limit on a trade: the user's own, or a quote less the slippage.

use alloy::primitives::{U256, U512};

use super::Swap;
use super::market::Pair;
use super::route::{Exact, MILLION, percent};
use crate::agent::old::ActionContext;
use crate::types::{Amount, Code, Error, Result, Token};

/// Shares are in millionths.
const DEFAULT_SLIPPAGE: u32 = 5_000;
const MAX_SLIPPAGE: u32 = 500_000;

/// What the user said about the side of the trade that is not fixed.
pub struct Wishes {
    limit: Option<U256>,
    slippage: Option<u32>,
}

impl Wishes {
    pub async fn read(context: &mut ActionContext<'_>, swap: &Swap, pair: &Pair) -> Result<Self> {
        let mut given = None;
        if let Some(limit) = &swap.limit {
            let limit = limit.resolve(context).await?;
            let open = pair.open_side();
            if limit.token.asset != open.asset {
                let cause = format!(
                    "the limit is in {}, but the amount that can move is in {open}",
                    limit.token
                );
                return Err(Error::input(cause, format!("Give the limit in {open}.")));
            }
            given = Some(limit.units);
        }
        let slippage = match &swap.slippage {
            Some(given) => Some(given.scaled(4, "a slippage")?.saturating_to()),
            None => swap.limit.is_none().then_some(DEFAULT_SLIPPAGE),
        };
        if slippage > Some(MAX_SLIPPAGE) {
            let cause = format!(
                "a slippage above {} would give the trade away",
                percent(MAX_SLIPPAGE)
            );
            return Err(Error::input(
                cause,
                "Give a smaller one. The default is 0.5%.",
            ));
        }
        Ok(Self {
            limit: given,
            slippage,
        })
    }

    pub fn needs_quote(&self) -> bool {
        self.slippage.is_some()
    }

    /// The strictest of the limits on the open side. A share rounds in the user's favour.
    pub fn strictest(&self, exact: Exact, quoted: Option<U256>) -> Option<U256> {
        let million = U512::from(MILLION);
        let slipped = self.slippage.zip(quoted).map(|(by, quoted)| match exact {
            Exact::In(_) => (U512::from(quoted) * U512::from(MILLION - by)).div_ceil(million),
            Exact::Out(_) => U512::from(quoted) * U512::from(MILLION + by) / million,
        });
        let limits = self
            .limit
            .into_iter()
            .chain(slipped.map(U256::saturating_from));
        if matches!(exact, Exact::In(_)) {
            limits.max()
        } else {
            limits.min()
        }
    }

    /// `quoted` is the open side's amount.
    pub fn limit(&self, pair: &Pair, quoted: U256) -> Result<Amount> {
        let is_sale = matches!(pair.exact, Exact::In(_));
        let limit = self.strictest(pair.exact, Some(quoted)).unwrap_or(quoted);
        let is_met = if is_sale {
            limit <= quoted
        } else {
            limit >= quoted
        };
        let [limit, quoted] = [limit, quoted].map(|units| pair.open_side().amount(units));
        if !is_met {
            return Err(Error::new(
                Code::SimulationFailed,
                format!(
                    "the swap would fail: the best quote is {quoted}, and your limit is {limit}"
                ),
                "Nothing was queued. Ask again with a limit that the market can meet, or with none.",
            ));
        }
        Ok(limit)
    }
}

impl Pair {
    pub fn open_side(&self) -> &Token {
        match self.exact {
            Exact::In(_) => &self.buy,
            Exact::Out(_) => &self.sell,
        }
    }
}
