//! Read-only calls at one block, packed into few `eth_call`s.

use alloy::primitives::{Address, Bytes};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use crate::chain::contract::Contract;
use crate::chain::query::{Answer, Query};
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
}

impl View {
    /// The most that a view of an untrusted contract may use.
    pub const GAS: u64 = 5_000_000;

    pub(super) fn query(&self, block: u64) -> Query {
        let call = Call::new(self.contract, self.data.clone());
        self.query_of(call, block)
    }

    fn query_of(&self, call: Call, block: u64) -> Query {
        Query {
            gas: (!self.is_trusted).then_some(Self::GAS),
            block: Some(block),
            ..call.into()
        }
    }
}

/// The views of one `eth_call`.
pub(super) struct ViewGroup {
    pub views: Vec<View>,
    pub query: Query,
    is_multicall: bool,
}

impl ViewGroup {
    /// An untrusted view goes through Multicall3 too, alone. However it fails, the node then has
    /// no error to report.
    pub fn pack(chain: &Chain, views: Vec<View>, block: u64) -> Vec<Self> {
        let Ok(multicall) = chain.contract(Contract::MULTICALL3) else {
            let direct = views.into_iter().map(|view| Self::direct(view, block));
            return direct.collect();
        };
        let (trusted, others): (Vec<View>, Vec<View>) =
            views.into_iter().partition(|view| view.is_trusted);
        let groups = trusted.chunks(VIEWS_PER_CALL).chain(others.chunks(1));
        groups
            .filter_map(|views| Self::through(multicall, views, block))
            .collect()
    }

    fn direct(view: View, block: u64) -> Self {
        Self {
            query: view.query(block),
            views: vec![view],
            is_multicall: false,
        }
    }

    fn through(multicall: Address, views: &[View], block: u64) -> Option<Self> {
        let mut calls = Vec::new();
        for view in views {
            calls.push(Call3 {
                target: view.contract,
                allowFailure: true,
                callData: view.data.clone(),
            });
        }
        let call = Call::new(multicall, aggregate3Call { calls }.abi_encode());
        Some(Self {
            query: views.first()?.query_of(call, block),
            views: views.to_vec(),
            is_multicall: true,
        })
    }

    /// One answer for each view. `None` where Multicall3 is not there, or did not finish.
    pub fn unpack(&self, answer: Answer) -> Option<Vec<Answer>> {
        if !self.is_multicall {
            return Some(vec![answer]);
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
