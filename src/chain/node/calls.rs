//! `eth_call`.

use alloy::primitives::{Address, Bytes};
use alloy::sol_types::SolCall;
use serde_json::{Value, json};

use super::{Node, quantity};
use crate::chain::query::{Answer, Query};
use crate::chain::rpc::{ExpectedErrors, Message, Reply};
use crate::types::Result;

const ETH_CALL: &str = "eth_call";

impl Node {
    pub async fn query(&self, query: Query) -> Result<Answer> {
        let mut answers = self.query_all(&[query]).await?;
        answers.pop().ok_or_else(|| self.rpc.malformed(ETH_CALL))
    }

    /// Independent calls in one round trip.
    pub async fn query_all(&self, queries: &[Query]) -> Result<Vec<Answer>> {
        let messages: Vec<Message> = queries.iter().map(message_for).collect();
        let mut answers = Vec::new();
        for reply in self.rpc.call_all(&messages).await? {
            answers.push(self.answer_in(reply)?);
        }
        Ok(answers)
    }

    pub(super) fn answer_in(&self, reply: Reply) -> Result<Answer> {
        match reply {
            Ok(result) => Ok(Answer::Returned(self.rpc.parse(ETH_CALL, result)?)),
            Err(error) => {
                let output = serde_json::from_value(error.data).unwrap_or_default();
                Ok(Answer::Reverted(output))
            }
        }
    }

    /// `None` if the contract does not answer as that function does.
    pub async fn view<C: SolCall>(
        &self,
        contract: Address,
        function: &C,
    ) -> Result<Option<C::Return>> {
        let answer = self.query(Query::new(contract, function)).await?;
        Ok(answer.decode::<C>())
    }

    pub async fn view_all<C: SolCall>(
        &self,
        calls: impl IntoIterator<Item = (Address, C)>,
    ) -> Result<Vec<Option<C::Return>>> {
        let queries: Vec<Query> = calls
            .into_iter()
            .map(|(contract, function)| Query::new(contract, &function))
            .collect();
        let answers = self.query_all(&queries).await?;
        Ok(answers.iter().map(Answer::decode::<C>).collect())
    }

    /// Runs creation code without deploying it. `None` if the node will not.
    pub async fn run_code(&self, code: Bytes, gas: u64) -> Result<Option<Bytes>> {
        let params = json!([{"data": code, "gas": quantity(gas)}, "latest"]);
        let Ok(result) = self.rpc.call(Message::refusable(ETH_CALL, params)).await? else {
            return Ok(None);
        };
        Ok(serde_json::from_value(result).ok())
    }
}

pub(super) fn message_for(query: &Query) -> Message {
    let params = params_for(query);
    Message::new(ETH_CALL, params, ExpectedErrors::ExecutionFailure)
}

/// For a block whose state the node may have dropped. Its refusal reads as a revert.
pub(super) fn refusable_message_for(query: &Query) -> Message {
    Message::refusable(ETH_CALL, params_for(query))
}

fn params_for(query: &Query) -> Value {
    let mut call = json!({"to": query.call.to, "data": query.call.data});
    if let Some(from) = query.from {
        call["from"] = json!(from);
        call["value"] = json!(query.call.value);
    }
    if let Some(gas) = query.gas {
        call["gas"] = quantity(gas);
    }
    let block = match query.block {
        Some(number) => quantity(number),
        None => json!("latest"),
    };
    json!([call, block])
}
