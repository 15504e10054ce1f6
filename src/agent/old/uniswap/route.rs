//! Finds the best way between two tokens: every fee tier, directly and through the wrapped coin.

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, Bytes, U256, U512, uint};

use super::abi::{getPoolCall, quoteExactInputCall, quoteExactOutputCall, slot0Call};
use super::contracts::{V3_FACTORY, V3_QUOTER};
use crate::chain::{Chain, Contract, Node, Query};
use crate::types::{Result, decimal_text};

/// In millionths, like every share in this module.
const FEE_TIERS: [u32; 4] = [100, 500, 3000, 10_000];
pub const MILLION: u32 = 1_000_000;
/// A quote through an empty pool walks every tick, and would use all the gas that a node allows.
const QUOTE_GAS: u64 = 5_000_000;
/// Where a pool's price ends up when it ran dry before the trade was done.
const DRY: [U160; 2] = [
    uint!(4295128740_U160),
    uint!(1461446703485210103287273052203988822378723970341_U160),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub token_in: Address,
    pub token_out: Address,
    pub fee: u32,
    pool: Address,
}

#[derive(Clone, Debug)]
pub struct Route {
    pub hops: Vec<Hop>,
    /// Each pool's price before the trade.
    sqrt_prices: Vec<U160>,
}

/// The side of a trade that is fixed.
#[derive(Clone, Copy, Debug)]
pub enum Exact {
    In(U256),
    Out(U256),
}

#[derive(Clone, Debug)]
pub struct Quote {
    pub route: Route,
    pub amount_in: U256,
    pub amount_out: U256,
}

impl Route {
    /// Tokens and fees as the router reads them: from the end, where the output is fixed.
    pub fn path(&self, exact: Exact) -> Bytes {
        let mut parts: Vec<Vec<u8>> = self
            .hops
            .iter()
            .take(1)
            .map(|hop| hop.token_in.to_vec())
            .collect();
        for hop in &self.hops {
            parts.extend([hop.fee.to_be_bytes()[1..].to_vec(), hop.token_out.to_vec()]);
        }
        if let Exact::Out(_) = exact {
            parts.reverse();
        }
        parts.concat().into()
    }

    /// What `amount_in` is worth at the pools' present prices, with or without their fees.
    pub fn worth(&self, amount_in: U256, after_fees: bool) -> U256 {
        // 64 extra bits, so that a small amount does not round away between two hops.
        let mut worth = U512::from(amount_in) << 64;
        for (hop, sqrt_price) in self.hops.iter().zip(&self.sqrt_prices) {
            let root = U512::from(*sqrt_price);
            let one = U512::ONE << 96;
            let (times, over) = if hop.token_in < hop.token_out {
                (root, one)
            } else {
                (one, root)
            };
            let kept = if after_fees {
                MILLION - hop.fee
            } else {
                MILLION
            };
            for (times, over) in [
                (times, over),
                (times, over),
                (U512::from(kept), U512::from(MILLION)),
            ] {
                worth = U512::saturating_mul(worth, times)
                    .checked_div(over)
                    .unwrap_or_default();
            }
        }
        U256::saturating_from(worth >> 64)
    }

    pub fn describe(&self, chain: &Chain) -> String {
        let fees: Vec<String> = self.hops.iter().map(|hop| percent(hop.fee)).collect();
        match self.hops.as_slice() {
            [first, _] => {
                let middle = chain
                    .name_of(first.token_out)
                    .unwrap_or_else(|| first.token_out.to_string());
                format!("through {middle}, in the {} pools", fees.join(" and "))
            }
            _ => format!("in the {} pool", fees.concat()),
        }
    }
}

impl Quote {
    /// How far the trade's own size moves its price, in millionths. Fees are not part of it.
    pub fn impact(&self) -> u32 {
        let unmoved = U512::from(self.route.worth(self.amount_in, true));
        let lost = unmoved.saturating_sub(U512::from(self.amount_out)) * U512::from(MILLION);
        lost.checked_div(unmoved)
            .map_or(0, |share| share.saturating_to())
    }
}

pub fn percent(millionths: u32) -> String {
    format!("{}%", decimal_text(U256::from(millionths), 4))
}

/// The quote that gives the most, or takes the least. Of equal ones, the one with fewer hops.
pub async fn best(node: &Node, sell: Address, buy: Address, exact: Exact) -> Result<Option<Quote>> {
    let quoter = node.chain.contract(V3_QUOTER)?;
    let mut routes = candidates(node, sell, buy).await?;
    let mut queries = Vec::new();
    for route in &routes {
        let path = route.path(exact);
        let query = match exact {
            Exact::In(amount) => Query::new(
                quoter,
                &quoteExactInputCall {
                    path,
                    amountIn: amount,
                },
            ),
            Exact::Out(amount) => Query::new(
                quoter,
                &quoteExactOutputCall {
                    path,
                    amountOut: amount,
                },
            ),
        };
        queries.push(Query {
            gas: Some(QUOTE_GAS),
            ..query
        });
        queries.extend(
            route
                .hops
                .iter()
                .map(|hop| Query::new(hop.pool, &slot0Call {})),
        );
    }
    let mut answers = node.query_all(&queries).await?.into_iter();
    let mut quotes = Vec::new();
    for route in &mut routes {
        // Both of the quoter's functions return the same shape.
        let quoted = answers
            .next()
            .and_then(|answer| answer.decode::<quoteExactInputCall>());
        let prices = answers.by_ref().take(route.hops.len());
        route.sqrt_prices = prices
            .filter_map(|answer| answer.decode::<slot0Call>())
            .collect();
        let Some(quoted) = quoted.filter(|_| route.sqrt_prices.len() == route.hops.len()) else {
            continue;
        };
        if quoted.amount.is_zero()
            || quoted
                .sqrtPricesAfter
                .iter()
                .any(|price| DRY.contains(price))
        {
            continue;
        }
        let (amount_in, amount_out) = match exact {
            Exact::In(amount) => (amount, quoted.amount),
            Exact::Out(amount) => (quoted.amount, amount),
        };
        quotes.push(Quote {
            route: route.clone(),
            amount_in,
            amount_out,
        });
    }
    Ok(quotes
        .into_iter()
        .min_by_key(|quote| (quote.amount_in, U256::MAX - quote.amount_out)))
}

/// Every route whose pools exist, the direct ones first.
async fn candidates(node: &Node, sell: Address, buy: Address) -> Result<Vec<Route>> {
    let factory = node.chain.contract(V3_FACTORY)?;
    let middle = node.chain.contract(Contract::WRAPPED_NATIVE)?;
    let pairs = match middle == sell || middle == buy {
        true => vec![(sell, buy)],
        false => vec![(sell, buy), (sell, middle), (middle, buy)],
    };
    let tiers = |(token_in, token_out)| {
        FEE_TIERS.map(|fee| Hop {
            token_in,
            token_out,
            fee,
            pool: Address::ZERO,
        })
    };
    let mut hops: Vec<Hop> = pairs.into_iter().flat_map(tiers).collect();
    let query = |hop: &Hop| {
        Query::new(
            factory,
            &getPoolCall {
                tokenA: hop.token_in,
                tokenB: hop.token_out,
                fee: U24::from(hop.fee),
            },
        )
    };
    let answers = node
        .query_all(&hops.iter().map(query).collect::<Vec<_>>())
        .await?;
    for (hop, answer) in hops.iter_mut().zip(answers) {
        hop.pool = answer.decode::<getPoolCall>().unwrap_or_default();
    }
    let hops = &hops;
    let between = |from: Address, to: Address| {
        hops.iter()
            .copied()
            .filter(move |hop| (hop.token_in, hop.token_out) == (from, to) && !hop.pool.is_zero())
    };
    let direct = between(sell, buy).map(|hop| vec![hop]);
    let indirect = between(sell, middle)
        .flat_map(|first| between(middle, buy).map(move |second| vec![first, second]));
    Ok(direct
        .chain(indirect)
        .map(|hops| Route {
            hops,
            sqrt_prices: Vec::new(),
        })
        .collect())
}
