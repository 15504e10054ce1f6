//! Chainlink's dollar feeds, which are only read.

use std::sync::LazyLock;

use alloy::primitives::{Address, U256};
use alloy::sol;
use async_trait::async_trait;
use serde::Deserialize;

use crate::chain::{Node, State};
use crate::protocol::valuation::{Feed, Valuer};
use crate::protocol::{Info, Oracle, Protocol, read_from_node};
use crate::types::{Dollars, Result, power_of_ten, scale};

sol! {
    function latestRoundData() returns (
        uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound
    );
}

const HOUR: u64 = 3600;
/// The longest heartbeat of these feeds is a day.
const MAX_AGE: u64 = 25 * HOUR;
/// How long the feeds of a rollup get to catch up after its sequencer was down.
const SEQUENCER_GRACE: u64 = HOUR;

/// A test below sees that it parses.
static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../data/protocols/chainlink.toml")).unwrap_or_default()
});

#[derive(Default, Deserialize)]
struct Table {
    feed: Vec<FeedRow>,
    sequencer: Vec<SequencerRow>,
}

#[derive(Deserialize)]
struct FeedRow {
    chain: u64,
    token: Address,
    decimals: u8,
    address: Address,
}

#[derive(Deserialize)]
struct SequencerRow {
    chain: u64,
    address: Address,
}

pub struct Chainlink;

const INFO: Info = Info {
    is_app: false,
    ..Info::new("chainlink", "Chainlink", "Dollar prices")
};

impl Protocol for Chainlink {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn oracle(&self) -> Option<&dyn Oracle> {
        Some(self)
    }

    fn valuer(&self) -> Option<&dyn Valuer> {
        Some(self)
    }
}

impl Valuer for Chainlink {
    fn feed(&self, token: Address, time: u64, state: &mut dyn State) -> Option<Feed> {
        let row = feed_row(token, state)?;
        let round = Round::read(row, state);
        Some(Feed {
            address: row.address,
            price: round.and_then(|round| round.price_at(time)),
        })
    }
}

#[async_trait]
impl Oracle for Chainlink {
    async fn prices(&self, node: &Node, assets: &[Address]) -> Result<Vec<Option<Dollars>>> {
        let rounds = read_from_node(node, INFO.title, |state| {
            let mut rounds = Vec::new();
            for &token in assets {
                let row = feed_row(token, state);
                rounds.push(row.and_then(|row| Round::read(row, state)));
            }
            rounds
        });
        let (head, rounds) = tokio::try_join!(node.head(), rounds)?;
        let prices = rounds
            .into_iter()
            .map(|round| round?.price_at(head.timestamp));
        Ok(prices.collect())
    }
}

fn feed_row(token: Address, state: &dyn State) -> Option<&'static FeedRow> {
    let chain = state.chain();
    let mut rows = TABLE.feed.iter();
    rows.find(|row| row.token == token && chain.takes_rows_of(row.chain))
}

/// A feed's latest answer.
struct Round {
    price: Dollars,
    updated_at: u64,
    /// Since when the chain's sequencer has been up. Zero where it has none.
    up_since: u64,
}

impl Round {
    /// `None` where the answer is missing or not positive, or the sequencer is down.
    fn read(row: &FeedRow, state: &mut dyn State) -> Option<Self> {
        let round = state.read(row.address, &latestRoundDataCall {});
        let up_since = sequencer_up_since(state)?;
        let round = round?;
        let answer = U256::try_from(round.answer).ok()?;
        let one_dollar = Dollars::whole(1);
        let price = scale(answer, one_dollar.0, power_of_ten(row.decimals));
        if price.is_zero() {
            return None;
        }
        Some(Self {
            price: Dollars(price),
            updated_at: round.updatedAt.saturating_to(),
            up_since,
        })
    }

    fn price_at(&self, time: u64) -> Option<Dollars> {
        let is_fresh = time.saturating_sub(self.updated_at) <= MAX_AGE;
        let has_caught_up = time.saturating_sub(self.up_since) >= SEQUENCER_GRACE;
        (is_fresh && has_caught_up).then_some(self.price)
    }
}

/// An uptime feed answers 0 while the sequencer is up, and its round starts when that changes.
fn sequencer_up_since(state: &mut dyn State) -> Option<u64> {
    let mut rows = TABLE.sequencer.iter();
    let Some(row) = rows.find(|row| state.chain().takes_rows_of(row.chain)) else {
        return Some(0);
    };
    let status = state.read(row.address, &latestRoundDataCall {})?;
    let is_up = status.answer.is_zero();
    is_up.then(|| status.startedAt.saturating_to())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use alloy::primitives::I256;
    use alloy::sol_types::SolValue;

    use super::*;
    use crate::chain::{Answer, Chain};
    use crate::protocols::registry;
    use crate::types::Call;

    const NOW: u64 = 1_800_000_000;

    /// An answer, and how many seconds ago it was given.
    type Reply = (i64, u64);

    struct Rollup {
        chain: Arc<Chain>,
        feed: Reply,
        sequencer: Reply,
    }

    impl State for Rollup {
        fn chain(&self) -> &Chain {
            &self.chain
        }

        fn ask(&mut self, call: &Call) -> Answer {
            let is_sequencer = TABLE.sequencer.iter().any(|row| row.address == call.to);
            let (answer, age) = if is_sequencer {
                self.sequencer
            } else {
                self.feed
            };
            let answer = I256::try_from(answer).unwrap();
            let time = U256::from(NOW - age);
            let round = (U256::ONE, answer, time, time, U256::ONE);
            Answer::Returned(round.abi_encode_params().into())
        }
    }

    #[test]
    fn only_a_fresh_positive_answer_under_a_running_sequencer_is_a_price() {
        let chains = registry().chains(&Default::default()).unwrap();
        let chain = chains.find("arbitrum").unwrap();
        let weth = chain.token_named("WETH").unwrap().asset.address().unwrap();
        let answer = 3000_0000_0000;
        let up = (0, 2 * HOUR);
        for (feed, sequencer, is_price) in [
            ((answer, 0), up, true),
            ((answer, 25 * HOUR), up, true),
            ((answer, 25 * HOUR + 1), up, false),
            ((0, 0), up, false),
            ((-1, 0), up, false),
            ((answer, 0), (1, 2 * HOUR), false),
            ((answer, 0), (0, HOUR - 1), false),
        ] {
            let mut rollup = Rollup {
                chain: chain.clone(),
                feed,
                sequencer,
            };
            let found = Chainlink.feed(weth, NOW, &mut rollup).unwrap();
            let expected = is_price.then(|| Dollars::whole(3000));
            assert_eq!(found.price, expected, "{feed:?} {sequencer:?}");
        }
    }
}
