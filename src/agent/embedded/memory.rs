//! What the agent keeps from one message to the next. It is stored in the session.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::agent::grammar::{Script, Slot};
use crate::protocol::routes::Offers;
use crate::protocol::{Registry, Step};
use crate::protocols::format_1::upgrade_memory;
use crate::types::{Timestamp, mask_keys};

/// In seconds. An answer that comes later may be meant for something else.
pub const MEMORY_SPAN: u64 = 3600;

#[derive(Serialize, Deserialize)]
struct Memory {
    open: Open,
    at: Timestamp,
}

/// What the next message may refer to. It lapses with that message.
///
/// With `replaces`, whatever comes of it takes the place of the last batch.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Open {
    Question {
        script: Script,
        clause: usize,
        #[serde(rename = "hole")]
        slot: Slot,
        replaces: bool,
    },
    /// A yes runs `steps`.
    Offer {
        script: Script,
        steps: Vec<Step>,
        replaces: bool,
    },
    /// A yes reads this as the request.
    Suggestion(String),
    Queued {
        script: Script,
        steps: Vec<Step>,
    },
    Approvals(ApprovalList),
    Routes(RouteList),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ApprovalList {
    /// The step that revokes each approval.
    pub revocations: Vec<Step>,
    pub chain_id: u64,
    /// One of them was picked, so the last batch revokes it.
    pub has_queued: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RouteList {
    pub script: Script,
    pub offers: Box<Offers>,
    /// The last batch is one of these routes, so another takes its place.
    pub is_taken: bool,
}

impl Open {
    /// `None` for a memory that is empty, too old, or another agent's.
    pub fn recall(stored: &Value) -> Option<Self> {
        let memory = Memory::deserialize(upgrade_memory(stored)).ok()?;
        let age = Timestamp::now().seconds().abs_diff(memory.at.seconds());
        (age < MEMORY_SPAN).then_some(memory.open)
    }

    /// Whatever may be a private key stays out of the session's file, so that is forgotten.
    pub fn into_stored(self, registry: &Registry) -> Value {
        // An aggregator's id for a route can look like a key, and is none.
        let is_route = |step: &Step| registry.listing_of(step).is_some();
        let checked = match &self {
            Self::Routes(RouteList { script, .. }) => json!(script),
            Self::Offer { script, steps, .. } | Self::Queued { script, steps }
                if steps.iter().all(is_route) =>
            {
                json!(script)
            }
            open => json!(open),
        };
        let text = checked.to_string();
        if mask_keys(&text) != text {
            return Value::Null;
        }
        json!(Memory {
            open: self,
            at: Timestamp::now()
        })
    }

    /// Whether the last batch came of it.
    pub fn has_queued(&self) -> bool {
        match self {
            Self::Queued { .. } => true,
            Self::Approvals(list) => list.has_queued,
            Self::Routes(list) => list.is_taken,
            Self::Question { .. } | Self::Offer { .. } | Self::Suggestion(_) => false,
        }
    }
}
