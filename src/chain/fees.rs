//! The price of gas, and what a rollup adds for publishing a transaction.

use alloy::primitives::{Address, U256, address};
use alloy::sol;

use super::{Family, Header, Node, Query};
use crate::types::{Call, Code, Error, Result};

sol! {
    function getL1Fee(bytes data) returns (uint256);
    function gasEstimateL1Component(address to, bool creation, bytes data) returns (uint64 gas, uint256 baseFee, uint256 l1BaseFee);
}

const OP_GAS_PRICE_ORACLE: Address = address!("0x420000000000000000000000000000000000000F");
const ARBITRUM_NODE_INTERFACE: Address = address!("0x00000000000000000000000000000000000000C8");
/// More bytes than a transaction's fields and an authorisation take beside its calldata.
const ENVELOPE: usize = 200;
/// A suggested tip is cut to this many wei, or to twice the base fee if that is more. The tip is
/// paid in full, so a broken or hostile node could otherwise give the whole balance away.
const TIP_CEILING: u128 = 50_000_000_000;

/// A bundler may always ask for this tip, also where gas is almost free.
const BUNDLER_TIP: u128 = 100_000_000;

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
        let base_fee = head.base_fee_per_gas.ok_or_else(|| {
            let cause = format!("{} does not price gas by EIP-1559", node.chain);
            Error::new(
                Code::Unsupported,
                cause,
                "aomi can simulate on this chain, but not send.",
            )
        })?;
        Ok(Self::new(
            base_fee.into(),
            node.suggested_tip(base_fee).await?,
            node.chain.min_tip,
        ))
    }

    fn new(base_fee: u128, suggested_tip: u128, min_tip: u128) -> Self {
        let tip = suggested_tip
            .min(TIP_CEILING.max(2 * base_fee))
            .max(min_tip);
        // Twice the base fee outlasts six full blocks in a row.
        Self {
            tip,
            expected: base_fee + tip,
            max: 2 * base_fee + tip,
        }
    }

    pub fn base_fee(self) -> u128 {
        self.expected - self.tip
    }

    fn at_least(self, max: u128, tip: u128) -> Self {
        let tip = self.tip.max(tip);
        let expected = self.base_fee().saturating_add(tip);
        Self {
            tip,
            expected,
            max: expected
                .saturating_add(self.base_fee())
                .max(self.max)
                .max(max),
        }
    }

    /// Raised to what a bundler asks for, up to three times the node's own price.
    pub fn meeting(self, (max, tip): (u128, u128)) -> Self {
        let ceiling = self.expected.saturating_mul(3).max(BUNDLER_TIP);
        self.at_least(max.min(ceiling + 3 * self.base_fee()), tip.min(ceiling))
    }

    /// Nodes and bundlers take a replacement only if both its prices are 10% higher.
    pub fn outbidding(self, replaced: Option<(u128, u128)>) -> Self {
        let raised = |wei: u128| wei.saturating_add(wei / 8).saturating_add(1);
        replaced.map_or(self, |(max, tip)| self.at_least(raised(max), raised(tip)))
    }
}

/// OP-stack chains charge for data in wei beside the gas; Arbitrum charges in extra gas.
#[derive(Clone, Copy, Debug, Default)]
pub struct DataCost {
    pub wei: U256,
    pub gas: u64,
}

pub async fn data_costs(node: &Node, calls: &[&Call]) -> Result<Vec<DataCost>> {
    let family = node.chain.family;
    let query = |call: &&Call| {
        // Bytes that do not compress, in place of the fields that are not known yet.
        let filler = (0..ENVELOPE).map(|index| (index * 151 + 7) as u8 | 1);
        let data = call.data.iter().copied().chain(filler).collect();
        match family {
            Family::OpStack => Some(Query::new(OP_GAS_PRICE_ORACLE, &getL1FeeCall { data })),
            Family::Arbitrum => Some(Query::new(
                ARBITRUM_NODE_INTERFACE,
                &gasEstimateL1ComponentCall {
                    to: call.to,
                    creation: false,
                    data,
                },
            )),
            Family::Ethereum | Family::Polygon => None,
        }
    };
    let answers = node
        .query_all(&calls.iter().filter_map(query).collect::<Vec<_>>())
        .await?;
    // A local node with a rollup's id has no such contract, and no such charge.
    let cost = |index: usize| match (answers.get(index), family) {
        (Some(answer), Family::OpStack) => DataCost {
            wei: answer.decode::<getL1FeeCall>().unwrap_or_default(),
            gas: 0,
        },
        (Some(answer), _) => DataCost {
            wei: U256::ZERO,
            gas: answer
                .decode::<gasEstimateL1ComponentCall>()
                .map_or(0, |l1| l1.gas),
        },
        (None, _) => DataCost::default(),
    };
    Ok((0..calls.len()).map(cost).collect())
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
            Prices::new(GWEI, 0, 0).meeting((u128::MAX, u128::MAX)),
            Prices {
                tip: 3 * GWEI,
                expected: 4 * GWEI,
                max: 6 * GWEI
            }
        );
    }
}
