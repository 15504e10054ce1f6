//! Finds the best V3 path between two tokens: every fee tier, directly and through the wrapped
//! native coin.

use std::cmp::Reverse;

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, Bytes, U256, U512, uint};
use alloy::sol_types::SolCall;

use super::abi::{getPoolCall, quoteExactInputCall, quoteExactOutputCall, slot0Call};
use super::contracts::{V3_FACTORY, V3_QUOTER};
use super::pools::FEE_TIERS;
use crate::chain::{Answer, Chain, Contract, Node, Query};
use crate::protocol::trade::{Exact, MILLION, Trade};
use crate::types::{Code, Error, Millionths, Result};

/// A quote through an empty pool walks every tick, and would use all the gas that a node allows.
const QUOTE_GAS: u64 = 5_000_000;
/// Where a pool's price ends up when it ran out of liquidity before the trade was done.
const EXTREME_SQRT_PRICES: [U160; 2] = [
    uint!(4295128740_U160),
    uint!(1461446703485210103287273052203988822378723970341_U160),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub token_in: Address,
    pub token_out: Address,
    /// In millionths.
    pub fee: u32,
    pool: Address,
}

#[derive(Clone, Debug)]
pub struct Path {
    pub hops: Vec<Hop>,
}

impl Path {
    /// Tokens and fees as the router reads them: from the end, where the output is fixed.
    pub fn encode(&self, exact: Exact) -> Bytes {
        let mut parts = Vec::new();
        for hop in &self.hops {
            if parts.is_empty() {
                parts.push(hop.token_in.to_vec());
            }
            parts.push(U24::from(hop.fee).to_be_bytes_vec());
            parts.push(hop.token_out.to_vec());
        }
        if !exact.is_sale() {
            parts.reverse();
        }
        parts.concat().into()
    }

    pub fn describe(&self, chain: &Chain) -> String {
        let fees: Vec<String> = self
            .hops
            .iter()
            .map(|hop| Millionths(hop.fee).to_string())
            .collect();
        let [first, _] = self.hops.as_slice() else {
            return format!("in the {} pool", fees.concat());
        };
        let middle = chain.name_of(first.token_out);
        let middle = middle.unwrap_or_else(|| first.token_out.to_string());
        format!("through {middle}, in the {} pools", fees.join(" and "))
    }

    fn quote_query(&self, quoter: Address, exact: Exact) -> Query {
        let path = self.encode(exact);
        let mut query = match exact {
            Exact::In(amount) => Query::new(quoter, &quoteExactInputCall::new((path, amount))),
            Exact::Out(amount) => Query::new(quoter, &quoteExactOutputCall::new((path, amount))),
        };
        query.gas = Some(QUOTE_GAS);
        query
    }
}

#[derive(Clone, Debug)]
pub struct PathQuote {
    pub path: Path,
    pub amount_in: U256,
    pub amount_out: U256,
    /// Each pool's price before the trade.
    sqrt_prices: Vec<U160>,
}

#[derive(Clone, Copy)]
enum Fees {
    Ignored,
    Deducted,
}

impl PathQuote {
    /// `None` where the path cannot fill the trade.
    fn read(path: Path, exact: Exact, quoted: &Answer, slots: &[Answer]) -> Option<Self> {
        // Both of the quoter's functions return the same shape.
        let quoted = quoted.decode::<quoteExactInputCall>()?;
        let sqrt_prices: Vec<U160> = slots
            .iter()
            .filter_map(Answer::decode::<slot0Call>)
            .collect();
        let ran_dry = quoted
            .sqrtPricesAfter
            .iter()
            .any(|price| EXTREME_SQRT_PRICES.contains(price));
        if sqrt_prices.len() != path.hops.len() || quoted.amount.is_zero() || ran_dry {
            return None;
        }
        let (amount_in, amount_out) = match exact {
            Exact::In(amount) => (amount, quoted.amount),
            Exact::Out(amount) => (quoted.amount, amount),
        };
        Some(Self {
            path,
            amount_in,
            amount_out,
            sqrt_prices,
        })
    }

    /// What the input is worth at the pools' present prices, before fees.
    pub fn spot_worth(&self) -> U256 {
        self.worth(Fees::Ignored)
    }

    /// How far the trade's own size moves its price. Fees are not part of it.
    pub fn impact(&self) -> Millionths {
        let unmoved = U512::from(self.worth(Fees::Deducted));
        let lost = unmoved.saturating_sub(U512::from(self.amount_out));
        Millionths(times_ratio(lost, U512::from(MILLION), unmoved).saturating_to())
    }

    fn worth(&self, fees: Fees) -> U256 {
        // 64 extra bits, so that a small amount does not round away between two hops.
        let mut worth = U512::from(self.amount_in) << 64;
        let q96 = U512::ONE << 96;
        for (hop, sqrt_price) in self.path.hops.iter().zip(&self.sqrt_prices) {
            // A pool's price is of the token with the lower address, in the other token.
            let sqrt_price = U512::from(*sqrt_price);
            for _ in 0..2 {
                worth = if hop.token_in < hop.token_out {
                    times_ratio(worth, sqrt_price, q96)
                } else {
                    times_ratio(worth, q96, sqrt_price)
                };
            }
            let kept = match fees {
                Fees::Ignored => MILLION,
                Fees::Deducted => MILLION - hop.fee,
            };
            worth = times_ratio(worth, U512::from(kept), U512::from(MILLION));
        }
        U256::saturating_from(worth >> 64)
    }
}

/// Zero where the denominator is.
fn times_ratio(value: U512, numerator: U512, denominator: U512) -> U512 {
    let product = value.saturating_mul(numerator);
    product.checked_div(denominator).unwrap_or_default()
}

/// The quote that gives the most, or takes the least. Of equal ones, the one with fewer hops.
pub async fn best_quote(node: &Node, trade: &Trade) -> Result<PathQuote> {
    let [sell, buy] = trade.contracts(node)?;
    if sell == buy {
        return Err(trade.nothing_to_trade());
    }
    let quotes = quote_all(node, sell, buy, trade.exact).await?;
    tracing::debug!(%sell, %buy, count = quotes.len(), "quoted the V3 paths");
    let best = quotes
        .into_iter()
        .min_by_key(|quote| (quote.amount_in, Reverse(quote.amount_out)));
    best.ok_or_else(|| {
        Error::new(
            Code::NoRoute,
            format!(
                "no Uniswap V3 pool on {} can fill this trade of {} for {}",
                node.chain, trade.sell, trade.buy
            ),
            "The pair may have no pool, or too little in it. Try another pair, or a smaller trade.",
        )
    })
}

async fn quote_all(
    node: &Node,
    sell: Address,
    buy: Address,
    exact: Exact,
) -> Result<Vec<PathQuote>> {
    let quoter = node.chain.contract(V3_QUOTER)?;
    let paths = existing_paths(node, sell, buy).await?;
    let mut queries = Vec::new();
    for path in &paths {
        queries.push(path.quote_query(quoter, exact));
        for hop in &path.hops {
            queries.push(Query::new(hop.pool, &slot0Call {}));
        }
    }
    let mut answers = node.query_all(&queries).await?.into_iter();
    let mut quotes = Vec::new();
    for path in paths {
        let own: Vec<Answer> = answers.by_ref().take(1 + path.hops.len()).collect();
        if let Some((quoted, slots)) = own.split_first()
            && let Some(quote) = PathQuote::read(path, exact, quoted, slots)
        {
            quotes.push(quote);
        }
    }
    Ok(quotes)
}

/// Every path whose pools exist, the direct ones first.
async fn existing_paths(node: &Node, sell: Address, buy: Address) -> Result<Vec<Path>> {
    let factory = node.chain.contract(V3_FACTORY)?;
    let middle = node.chain.contract(Contract::WRAPPED_NATIVE)?;
    let mut pairs = vec![(sell, buy)];
    if middle != sell && middle != buy {
        pairs.push((sell, middle));
        pairs.push((middle, buy));
    }
    let hops = existing_hops(node, factory, &pairs).await?;
    let between = |from: Address, to: Address| {
        hops.iter()
            .filter(move |hop| hop.token_in == from && hop.token_out == to)
    };
    let mut paths = Vec::new();
    for direct in between(sell, buy) {
        let hops = vec![*direct];
        paths.push(Path { hops });
    }
    for first in between(sell, middle) {
        for second in between(middle, buy) {
            let hops = vec![*first, *second];
            paths.push(Path { hops });
        }
    }
    Ok(paths)
}

/// Asks the factory for each pair's pool in each fee tier.
async fn existing_hops(
    node: &Node,
    factory: Address,
    pairs: &[(Address, Address)],
) -> Result<Vec<Hop>> {
    let mut hops = Vec::new();
    let mut queries = Vec::new();
    for &(token_in, token_out) in pairs {
        for fee in FEE_TIERS {
            let question = getPoolCall {
                tokenA: token_in,
                tokenB: token_out,
                fee: U24::from(fee),
            };
            queries.push(Query::new(factory, &question));
            hops.push(Hop {
                token_in,
                token_out,
                fee,
                pool: Address::ZERO,
            });
        }
    }
    let answers = node.query_all(&queries).await?;
    for (hop, answer) in hops.iter_mut().zip(answers) {
        hop.pool = answer.decode::<getPoolCall>().unwrap_or_default();
    }
    hops.retain(|hop| !hop.pool.is_zero());
    Ok(hops)
}
