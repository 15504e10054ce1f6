//! What a session's file holds beyond the model. It is carried along so that a rewrite loses
//! nothing, and only `store::session_file` looks inside.

use alloy::primitives::Bytes;
use serde_json::{Map, Value};

/// The fields of a JSON object that the model has no place for, in their order.
#[derive(Clone, Debug, Default)]
pub(in crate::store) struct RetainedFields(pub Map<String, Value>);

impl RetainedFields {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// A request's content as its file spelled it. A request never changes, so neither does this.
#[derive(Clone, Debug, Default)]
pub(in crate::store) struct RetainedContent {
    pub to: Option<String>,
    pub value: Option<String>,
    pub data: Option<Bytes>,
    pub payload: Value,
    pub unknown: RetainedFields,
}
