//! What an action gives back: its output, and the calls to queue.

use std::fmt::Display;

use alloy::primitives::Address;
use serde::Serialize;
use serde_json::Value;

use super::Step;
use super::routes::Offers;
use crate::types::{Call, FollowUp, Payload, Proposal, Quoted, Untrusted};

/// Calls to queue, each with what it does in words.
pub type Calls = Vec<(Call, String)>;

/// Typed data to queue, after an action's calls.
#[derive(Debug)]
pub struct Signable {
    pub document: Value,
    pub follow_up: FollowUp,
    pub description: String,
}

#[derive(Debug)]
pub struct Composed<T> {
    pub output: T,
    pub calls: Calls,
    pub signable: Option<Signable>,
    /// The calls' chain, where that is not the context's.
    pub chain_id: Option<u64>,
    /// The signature of the function that is called, where no decoder may know it.
    pub function_signature: Option<String>,
    /// What the last call is held to. Those before it are approvals for it.
    pub quote: Option<Quoted>,
    pub prompt: Option<Prompt>,
}

/// What the user's next message may answer. An action that prompts composes nothing.
#[derive(Debug)]
pub enum Prompt {
    /// A yes runs `step`. The agent adds the question to the reply.
    Confirm {
        step: Step,
        /// Whether the question says that another amount may be given.
        invites_new_amount: bool,
    },
    /// The reply numbers approvals, and these are the steps that revoke them.
    Revocations(Vec<Step>),
    /// The reply numbers these routes. The agent adds the question.
    Routes(Box<Offers>),
}

impl<T> Composed<T> {
    /// An answer with nothing to queue.
    pub fn answer(output: T) -> Self {
        Self::new(output, Calls::new())
    }

    pub fn new(output: T, calls: Calls) -> Self {
        Self {
            output,
            calls,
            signable: None,
            chain_id: None,
            function_signature: None,
            quote: None,
            prompt: None,
        }
    }

    pub fn prompting(output: T, prompt: Prompt) -> Self {
        Self {
            prompt: Some(prompt),
            ..Self::answer(output)
        }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Composed<U> {
        Composed {
            output: change(self.output),
            calls: self.calls,
            signable: self.signable,
            chain_id: self.chain_id,
            function_signature: self.function_signature,
            quote: self.quote,
            prompt: self.prompt,
        }
    }

    /// The calls and the typed data, as requests for the queue.
    pub fn proposals(&self, chain_id: u64, from: Option<Address>) -> Vec<Proposal> {
        let chain_id = self.chain_id.unwrap_or(chain_id);
        let propose = |payload, description: &str| {
            Proposal::new(chain_id, from, payload, Untrusted::new(description))
        };
        let mut proposals = Vec::new();
        for (index, (call, description)) in self.calls.iter().enumerate() {
            let mut proposal = propose(Payload::Call(call.clone()), description);
            proposal.signature = self.function_signature.clone();
            if let Some(mut quote) = self.quote.clone() {
                quote.is_approval = index + 1 < self.calls.len();
                proposal.quote = Some(Box::new(quote));
            }
            proposals.push(proposal);
        }
        if let Some(signable) = &self.signable {
            let payload = Payload::TypedData(signable.document.clone());
            let mut proposal = propose(payload, &signable.description);
            proposal.follow_up = Some(signable.follow_up.clone());
            proposals.push(proposal);
        }
        proposals
    }
}

/// An action's output in both of its forms.
#[derive(Debug)]
pub struct Rendered {
    pub reply: String,
    pub data: Value,
}

impl Rendered {
    pub fn of(output: &(impl Serialize + Display)) -> Self {
        Self {
            reply: output.to_string().trim_end().to_owned(),
            // Only a map whose keys are not strings fails to encode, and no output has one.
            data: serde_json::to_value(output).unwrap_or_default(),
        }
    }
}
