//! What a model is told of earlier turns. A call is stored with its result, so that dropping old
//! turns never parts the two.

use rig_core::message::{
    AssistantContent, AssistantMessage, Message, ToolCall, ToolFunction, ToolName, ToolResult,
    ToolResultContent,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::protocol::Step;
use crate::protocol::routes::Offers;
use crate::types::Timestamp;

/// In bytes of JSON: about 12,000 tokens.
const WINDOW: usize = 48_000;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct History {
    pub exchanges: Vec<Exchange>,
    /// A step that waits for the user's own yes, and since when.
    pub offer: Option<(Step, Timestamp)>,
    /// How many steps the batch had that the offer is a step of.
    pub offer_steps: usize,
    /// A request has come to nothing since the last batch was queued.
    pub has_missed: bool,
    /// The routes that were listed last, until one is taken.
    pub routes: Option<Offers>,
}

#[derive(Serialize, Deserialize)]
pub struct Exchange {
    pub message: String,
    pub rounds: Vec<Round>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Round {
    pub text: String,
    pub calls: Vec<Called>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Called {
    pub name: String,
    pub arguments: Value,
    pub result: String,
    pub is_error: bool,
}

impl Called {
    pub fn answer(&self, call: &ToolCall) -> ToolResult {
        let content = vec![ToolResultContent::text(&self.result)];
        if self.is_error {
            call.error_result(content)
        } else {
            call.result(content)
        }
    }
}

impl History {
    /// Drops whole exchanges, the oldest first, and of the last one whole rounds.
    pub fn slide(&mut self) {
        while json!(self.exchanges).to_string().len() > WINDOW {
            if let [only] = &mut self.exchanges[..]
                && only.rounds.len() > 1
            {
                only.rounds.remove(0);
            } else {
                self.exchanges.remove(0);
            }
        }
    }

    pub fn messages(&self) -> Vec<Message> {
        let mut messages = Vec::new();
        for exchange in &self.exchanges {
            messages.push(Message::user(&exchange.message));
            for round in &exchange.rounds {
                round.append_to(&mut messages);
            }
        }
        messages
    }
}

impl Round {
    /// Calls get ids of our own, since the next turn may go to another provider.
    fn append_to(&self, messages: &mut Vec<Message>) {
        let mut content = Vec::new();
        if !self.text.trim().is_empty() {
            content.push(AssistantContent::text(&self.text));
        }
        let mut results = Vec::new();
        for (index, called) in self.calls.iter().enumerate() {
            let Ok(name) = ToolName::new(&called.name) else {
                continue;
            };
            let id = format!("past{:03}{index:02}", messages.len());
            let call = ToolCall::from_wire(id, ToolFunction::new(name, called.arguments.clone()));
            results.push(called.answer(&call));
            content.push(AssistantContent::ToolCall(call));
        }
        if !content.is_empty() {
            messages.push(Message::Assistant(AssistantMessage::new(content)));
        }
        if !results.is_empty() {
            messages.push(Message::tool_results(results));
        }
    }
}
