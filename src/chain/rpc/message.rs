//! A JSON-RPC request, and the error object that may answer it.
//!
//! Clients agree on few error codes, so `Symptom` reads their wording. Nothing else reads a node's.

use serde_json::{Value, json};

use crate::types::Untrusted;

pub struct Message {
    pub method: &'static str,
    params: Value,
    expected_errors: ExpectedErrors,
}

/// Which errors answer a message. Any other is the server's fault, and the message is sent again.
#[derive(Clone, Copy)]
pub enum ExpectedErrors {
    None,
    ExecutionFailure,
    AllButOverload,
    All,
}

impl Message {
    pub fn new(method: &'static str, params: Value, expected_errors: ExpectedErrors) -> Self {
        Self {
            method,
            params,
            expected_errors,
        }
    }

    /// A message that a working node always answers with a result.
    pub fn read(method: &'static str, params: Value) -> Self {
        Self::new(method, params, ExpectedErrors::None)
    }

    /// A message that a working node may turn down.
    pub fn refusable(method: &'static str, params: Value) -> Self {
        Self::new(method, params, ExpectedErrors::AllButOverload)
    }

    pub(super) fn to_json(&self, id: usize) -> Value {
        json!({"jsonrpc": "2.0", "id": id, "method": self.method, "params": self.params})
    }

    pub(super) fn is_answered_by(&self, error: &RpcError) -> bool {
        match self.expected_errors {
            ExpectedErrors::None => false,
            ExpectedErrors::ExecutionFailure => error.shows(Symptom::ExecutionFailure),
            ExpectedErrors::AllButOverload => !error.shows(Symptom::Overload),
            ExpectedErrors::All => true,
        }
    }
}

pub type Reply = Result<Value, RpcError>;

/// A JSON-RPC error object.
#[derive(Clone, Debug)]
pub struct RpcError {
    pub code: i64,
    pub message: Untrusted,
    pub data: Value,
}

impl RpcError {
    pub(in crate::chain) fn shows(&self, symptom: Symptom) -> bool {
        symptom.codes().contains(&self.code) || self.mentions(symptom.phrases())
    }

    /// Only for a client that classifies its server's errors. `phrases` are in lower case.
    pub fn mentions(&self, phrases: &[&str]) -> bool {
        let message = self.message.to_string().to_lowercase();
        phrases.iter().any(|phrase| message.contains(phrase))
    }
}

/// What an error says has happened. One error can show several, since a revert may have any text.
#[derive(Clone, Copy, Debug)]
pub enum Symptom {
    /// The server is at a limit, and may answer later.
    Overload,
    /// The server takes no batch of this size.
    BatchLimit,
    /// The contract failed, as opposed to the node.
    ExecutionFailure,
    /// The node has this transaction already, or its nonce is used.
    AlreadySeen,
}

impl Symptom {
    fn codes(self) -> &'static [i64] {
        match self {
            Self::Overload => &[429, -32005, -32016, -32029, -32090],
            Self::ExecutionFailure => &[3],
            Self::BatchLimit | Self::AlreadySeen => &[],
        }
    }

    fn phrases(self) -> &'static [&'static str] {
        match self {
            Self::Overload => &[
                "rate limit",
                "rate-limit",
                "too many",
                "capacity",
                "quota",
                "try again",
                "batch",
            ],
            Self::BatchLimit => &["batch"],
            Self::ExecutionFailure => &[
                "revert",
                "out of gas",
                "outofgas",
                "invalid opcode",
                "invalid jump",
                "evm error",
                "vm execution",
            ],
            Self::AlreadySeen => &[
                "already known",
                "alreadyknown",
                "already imported",
                "known transaction",
                "nonce too low",
                "oldnonce",
            ],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_expected_error_answers_a_message() {
        use ExpectedErrors::{All, AllButOverload, ExecutionFailure};
        for (expected_errors, code, text, is_answer) in [
            (ExpectedErrors::None, 3, "execution reverted", false),
            (ExecutionFailure, 3, "", true),
            (ExecutionFailure, -32000, "Reverted: too many tokens", true),
            (ExecutionFailure, -32000, "missing trie node", false),
            (AllButOverload, -32601, "method not found", true),
            (AllButOverload, -32005, "", false),
            (AllButOverload, -32000, "Rate limit reached", false),
            (All, -32005, "too many results", true),
        ] {
            let error = RpcError {
                code,
                message: Untrusted::new(text),
                data: Value::Null,
            };
            let message = Message::new("eth_call", json!([]), expected_errors);
            assert_eq!(message.is_answered_by(&error), is_answer, "{code} {text}");
        }
    }
}
