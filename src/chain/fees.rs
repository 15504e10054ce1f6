//! The price of gas, and what a rollup adds for publishing a transaction.

use alloy::primitives::{Address, Bytes, U256, address};
use alloy::sol;

use super::{Answer, Family, Header, Node, Query};
use crate::types::{Call, Code, Error, Result};

sol! {
    function getL1Fee(bytes data) returns (uint256);
    function gasEstimateL1Component(address to, bool creation, bytes data)
        returns (uint64 gas, uint256 baseFee, uint256 l1BaseFee);
}

const OP_GAS_PRICE_ORACLE: Address = address!("0x420000000000000000000000000000000000000F");
const ARBITRUM_NODE_INTERFACE: Address = address!("0x00000000000000000000000000000000000000C8");
/// More bytes than a transaction's fields and an authorisation take beside its calldata.
const ENVELOPE_SIZE: usize = 200;
/// A suggested tip is cut to this many wei, or to twice the base fee if that is more. The tip is
/// paid in full, so a broken or hostile node could otherwise give the whole balance away.
const TIP_CEILING: u128 = 50_000_000_000;
/// A bundler may always ask for this tip, also where gas is almost free.
const BUNDLER_TIP: u128 = 100_000_000;

/// The two prices of EIP-1559, in wei per gas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FeeCaps {
    /// `maxFeePerGas`.
    pub max: u128,
    /// `maxPriorityFeePerGas`.
    pub tip: u128,
}

/// In wei per gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prices {
    pub tip: u128,
    /// What it costs at the head's base fee.
    pub expected: u128,
    pub max: u128,
}

impl Prices {
    pub async fn current(node: &Node, head: &Header) -> Result<Self> {
        let Some(base_fee) = head.base_fee_per_gas else {
            return Err(Error::new(
                Code::Unsupported,
                format!("{} does not price gas by EIP-1559", node.chain),
                "aomi can simulate on this chain, but not send.",
            ));
        };
        let suggested_tip = node.suggested_tip(base_fee).await?;
        let prices = Self::new(base_fee.into(), suggested_tip, node.chain.min_tip);
        tracing::debug!(base_fee, suggested_tip, tip = prices.tip, "priced gas");
        Ok(prices)
    }

    fn new(base_fee: u128, suggested_tip: u128, min_tip: u128) -> Self {
        let max_tip = TIP_CEILING.max(2 * base_fee);
        let tip = suggested_tip.min(max_tip).max(min_tip);
        Self {
            tip,
            expected: base_fee + tip,
            // Twice the base fee outlasts six full blocks in a row.
            max: 2 * base_fee + tip,
        }
    }

    pub fn base_fee(self) -> u128 {
        self.expected - self.tip
    }

    /// Raised to what a bundler asks for, up to three times the node's own price.
    pub fn raised_for_bundler(self, asked: FeeCaps) -> Self {
        let tip_ceiling = self.expected.saturating_mul(3).max(BUNDLER_TIP);
        let max_ceiling = tip_ceiling + 3 * self.base_fee();
        self.at_least(FeeCaps {
            max: asked.max.min(max_ceiling),
            tip: asked.tip.min(tip_ceiling),
        })
    }

    /// Nodes and bundlers take a replacement only if both its prices are 10% higher.
    pub fn raised_to_replace(self, replaced: FeeCaps) -> Self {
        self.at_least(FeeCaps {
            max: plus_an_eighth(replaced.max),
            tip: plus_an_eighth(replaced.tip),
        })
    }

    fn at_least(self, floor: FeeCaps) -> Self {
        let tip = self.tip.max(floor.tip);
        let expected = self.base_fee().saturating_add(tip);
        let with_headroom = expected.saturating_add(self.base_fee());
        Self {
            tip,
            expected,
            max: with_headroom.max(self.max).max(floor.max),
        }
    }
}

/// Rounded up, and always more than before.
fn plus_an_eighth(wei: u128) -> u128 {
    wei.saturating_add(wei / 8).saturating_add(1)
}

/// OP-stack chains charge for data in wei beside the gas; Arbitrum charges in extra gas.
#[derive(Clone, Copy, Debug, Default)]
pub struct DataCost {
    pub wei: U256,
    pub gas: u64,
}

/// One cost for each call.
pub async fn data_costs(node: &Node, calls: &[&Call]) -> Result<Vec<DataCost>> {
    let family = node.chain.family;
    let queries: Vec<Query> = calls
        .iter()
        .filter_map(|call| data_cost_query(family, call))
        .collect();
    let answers = node.query_all(&queries).await?;
    let mut costs = vec![DataCost::default(); calls.len()];
    for (cost, answer) in costs.iter_mut().zip(&answers) {
        // A local node with a rollup's id has no such contract, and no such charge.
        *cost = data_cost_in(family, answer).unwrap_or_default();
    }
    Ok(costs)
}

/// `None` on a chain that is no rollup.
fn data_cost_query(family: Family, call: &Call) -> Option<Query> {
    let data = with_envelope(&call.data);
    match family {
        Family::OpStack => Some(Query::new(OP_GAS_PRICE_ORACLE, &getL1FeeCall { data })),
        Family::Arbitrum => {
            let estimate = gasEstimateL1ComponentCall {
                to: call.to,
                creation: false,
                data,
            };
            Some(Query::new(ARBITRUM_NODE_INTERFACE, &estimate))
        }
        Family::Ethereum | Family::Polygon => None,
    }
}

fn data_cost_in(family: Family, answer: &Answer) -> Option<DataCost> {
    let mut cost = DataCost::default();
    match family {
        Family::OpStack => cost.wei = answer.decode::<getL1FeeCall>()?,
        Family::Arbitrum => cost.gas = answer.decode::<gasEstimateL1ComponentCall>()?.gas,
        Family::Ethereum | Family::Polygon => {}
    }
    Some(cost)
}

/// The calldata, and bytes that do not compress in place of the fields that are not known yet.
fn with_envelope(calldata: &[u8]) -> Bytes {
    let filler = (0..ENVELOPE_SIZE).map(|index| (index * 151 + 7) as u8 | 1);
    calldata.iter().copied().chain(filler).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const GWEI: u128 = 1_000_000_000;

    #[test]
    fn a_tip_stays_between_the_chains_floor_and_the_ceiling() {
        assert_eq!(
            Prices::new(GWEI, 3 * GWEI / 2, 25 * GWEI),
            Prices {
                tip: 25 * GWEI,
                expected: 26 * GWEI,
                max: 27 * GWEI
            }
        );
        assert_eq!(Prices::new(GWEI, 2 * GWEI, 0).tip, 2 * GWEI);
        assert_eq!(Prices::new(GWEI, u128::MAX, 0).tip, 50 * GWEI);
        assert_eq!(Prices::new(100 * GWEI, u128::MAX, 0).tip, 200 * GWEI);
        assert_eq!(
            Prices::new(GWEI, 0, 0).raised_for_bundler(FeeCaps {
                max: u128::MAX,
                tip: u128::MAX
            }),
            Prices {
                tip: 3 * GWEI,
                expected: 4 * GWEI,
                max: 6 * GWEI
            }
        );
    }
}
