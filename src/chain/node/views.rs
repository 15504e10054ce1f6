//! Read-only calls at one block or shortly before it, packed into few `eth_call`s.

use std::collections::BTreeMap;

use alloy::primitives::{Address, Bytes};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use super::calls::{message_for, refusable_message_for};
use crate::chain::contract::Contract;
use crate::chain::query::{Answer, Query};
use crate::chain::rpc::Message;
use crate::chain::table::Chain;
use crate::types::Call;

sol! {
    struct Call3 {
        address target;
        bool allowFailure;
        bytes callData;
    }

    struct Call3Result {
        bool success;
        bytes returnData;
    }

    function aggregate3(Call3[] calls) returns (Call3Result[]);
}

/// So many cheap reads fit under any node's gas cap.
const VIEWS_PER_CALL: usize = 200;

/// A read-only call that the node runs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct View {
    pub contract: Address,
    pub data: Bytes,
    /// Only trusted contracts share a call. Another could use up the gas of the rest, or change
    /// what they read.
    pub is_trusted: bool,
    /// How many blocks earlier it runs. Where the node no longer has that block, it reverts.
    pub blocks_back: u64,
}

impl View {
    /// The most that a view of an untrusted contract may use.
    pub const GAS: u64 = 5_000_000;

    /// The message that makes `call` under this view's terms.
    fn message(&self, call: Call, block: u64) -> Message {
        let query = Query {
            gas: (!self.is_trusted).then_some(Self::GAS),
            block: Some(block.saturating_sub(self.blocks_back)),
            ..call.into()
        };
        if self.blocks_back == 0 {
            return message_for(&query);
        }
        refusable_message_for(&query)
    }

    pub(super) fn direct_message(&self, block: u64) -> Message {
        self.message(Call::new(self.contract, self.data.clone()), block)
    }
}

/// The views of one `eth_call`.
pub(super) struct ViewGroup {
    pub views: Vec<View>,
    multicall: Option<Address>,
}

impl ViewGroup {
    /// An untrusted view goes through Multicall3 too, alone. However it fails, the node then has
    /// no error to report.
    pub fn pack(chain: &Chain, views: Vec<View>) -> Vec<Self> {
        let multicall = chain.contract(Contract::MULTICALL3).ok();
        let mut groups = Vec::new();
        let mut shared_by_block: BTreeMap<u64, Vec<View>> = BTreeMap::new();
        for view in views {
            if view.is_trusted && multicall.is_some() {
                let shared = shared_by_block.entry(view.blocks_back).or_default();
                shared.push(view);
            } else {
                groups.push(vec![view]);
            }
        }
        for shared in shared_by_block.values() {
            groups.extend(shared.chunks(VIEWS_PER_CALL).map(<[View]>::to_vec));
        }
        let groups = groups.into_iter().map(|views| Self { views, multicall });
        groups.collect()
    }

    /// A group is never empty, and its views have the same terms.
    fn first(&self) -> &View {
        &self.views[0]
    }

    pub fn message(&self, block: u64) -> Message {
        let Some(multicall) = self.multicall else {
            return self.first().direct_message(block);
        };
        let mut calls = Vec::new();
        for view in &self.views {
            calls.push(Call3 {
                target: view.contract,
                allowFailure: true,
                callData: view.data.clone(),
            });
        }
        let call = Call::new(multicall, aggregate3Call { calls }.abi_encode());
        self.first().message(call, block)
    }

    /// One answer for each view. `None` where Multicall3 is not there, or did not finish.
    pub fn unpack(&self, answer: Answer) -> Option<Vec<Answer>> {
        let is_block_gone = self.first().blocks_back > 0 && answer.returned().is_none();
        if self.multicall.is_none() || is_block_gone {
            return Some(vec![answer; self.views.len()]);
        }
        let mut answers = Vec::new();
        for result in answer.decode::<aggregate3Call>()? {
            answers.push(if result.success {
                Answer::Returned(result.returnData)
            } else {
                Answer::Reverted(result.returnData)
            });
        }
        (answers.len() == self.views.len()).then_some(answers)
    }
}
