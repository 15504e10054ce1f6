//! What was said in a session, what happened in it, and what its agent remembers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::types::{Intent, MAX_MESSAGE, RequestId, Timestamp, Untrusted};

/// In characters.
const LONGEST_EVENT: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Sender {
    User,
    Agent,
    /// A model's tool call, with its result.
    Tool,
}

#[derive(Clone, Debug)]
pub struct Message {
    pub sender: Sender,
    pub content: Untrusted,
    pub timestamp: Timestamp,
}

/// Something that happened to the queue, or in a model's turn.
#[derive(Clone, Debug)]
pub struct Event {
    pub kind: Untrusted,
    pub ids: Vec<RequestId>,
    pub text: Option<Untrusted>,
    pub timestamp: Timestamp,
}

#[derive(Clone, Debug, Default)]
pub struct Conversation {
    pub(in crate::store) messages: Vec<Message>,
    pub(in crate::store) events: Vec<Event>,
    /// What the built-in agent queued last.
    pub last_batch: Vec<RequestId>,
    /// What the agent wants handed back at the next turn. Only the agent knows its shape.
    pub agent_memory: Value,
    /// The same for a language model: the window of the conversation that it is shown.
    pub model_memory: Value,
    /// Whether a program's tool call left `agent_memory`, and not the user.
    pub is_memory_relayed: bool,
    pub asked: Asked,
}

/// What was asked of a backend or a model.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Asked {
    /// That of the last message. Whatever a backend lists until the next one shares it.
    pub intent: Option<Arc<Intent>>,
    /// Where the user's own messages stand. Only `agent` knows its shape.
    pub typed: Value,
    /// The same for a program's tool calls.
    pub relayed: Value,
}

impl Asked {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Conversation {
    /// Anything that looks like a private key stays out of the log.
    pub(super) fn add_message(&mut self, sender: Sender, text: &str) {
        self.messages.push(Message {
            sender,
            content: Untrusted::excerpt(text, MAX_MESSAGE),
            timestamp: Timestamp::now(),
        });
    }

    pub fn add_agent_event(&mut self, kind: &str, text: &str) {
        self.events.push(Event {
            kind: Untrusted::new(kind),
            ids: Vec::new(),
            text: Some(Untrusted::excerpt(text, LONGEST_EVENT)),
            timestamp: Timestamp::now(),
        });
    }

    /// Adds nothing where there are no `ids`.
    pub(super) fn add_queue_event(&mut self, kind: &str, ids: Vec<RequestId>, at: Timestamp) {
        if ids.is_empty() {
            return;
        }
        self.events.push(Event {
            kind: Untrusted::new(kind),
            ids,
            text: None,
            timestamp: at,
        });
    }

    pub(super) fn has_event_about(&self, id: RequestId) -> bool {
        self.events.iter().any(|event| event.ids.contains(&id))
    }
}
