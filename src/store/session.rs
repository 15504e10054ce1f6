//! One conversation and its queue: the content of `sessions/session-N.json`.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, B256};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use uuid::Uuid;

use super::backend_log::BackendLog;
use super::{BatchStatus, KeyedResult, Queued, Signed, SignedMessage, Submission, Version};
use crate::chain::Endpoint;
use crate::types::{
    Code, Error, MAX_MESSAGE, Proposal, Request, RequestId, Result, Secret, Timestamp, Untrusted,
    checksummed, parse_address,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Sender {
    User,
    Agent,
    /// A model's tool call, with its result.
    Tool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Message {
    pub sender: Sender,
    pub content: Untrusted,
    pub timestamp: Timestamp,
}

/// Something that happened to the queue, or in a model's turn.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    #[serde(rename = "type")]
    pub kind: Untrusted,
    pub ids: Vec<RequestId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<Untrusted>,
    pub timestamp: Timestamp,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Session {
    #[serde(default)]
    format_version: Version,
    #[serde(rename = "sessionId")]
    pub id: Uuid,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<Uuid>,
    /// Zero for a blank session that stands in for none.
    #[serde(rename = "localId", default)]
    pub number: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<Untrusted>,
    /// The remote backend that the session began on. It may hold a key, so it is not for display.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub app: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// The secrets that the backend holds for this session, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub secret_handles: BTreeMap<String, Untrusted>,
    #[serde(default, skip_serializing_if = "BackendLog::is_empty")]
    pub backend: BackendLog,
    /// The wallet whose key the npm client kept in this session. It signs here in place of the current one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wallet: Option<Address>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "checksummed"
    )]
    pub public_key: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain_id: Option<u64>,
    #[serde(default)]
    pub(super) pending_txs: Vec<Queued>,
    #[serde(default)]
    pub(super) signed_txs: Vec<Signed>,
    #[serde(default)]
    last_request_id: u32,
    #[serde(default)]
    messages: Vec<Message>,
    #[serde(default)]
    events: Vec<Event>,
    /// The addresses that the user typed here, in a message or as an argument.
    #[serde(default, rename = "namedAddresses")]
    pub named: BTreeSet<Address>,
    /// The requests that came from a program's tool call, and whether the last input did.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub relayed: BTreeSet<RequestId>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_relaying: bool,
    /// What the built-in agent queued last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub last_batch: Vec<RequestId>,
    /// By the hash of the idempotency key.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub keyed: BTreeMap<B256, KeyedResult>,
    /// What the agent wants handed back at the next turn.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub agent_memory: Value,
    /// The same for a language model: the window of the conversation that it is shown.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub model_memory: Value,
    #[serde(default)]
    pub created_at: Timestamp,
    #[serde(default)]
    pub updated_at: Timestamp,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Session {
    pub fn new(number: u32, backend: Option<&Endpoint>) -> Self {
        let now = Timestamp::now();
        let base_url = backend.map(|endpoint| endpoint.reveal().to_owned());
        let id = Uuid::new_v4();
        let client_id = Some(Uuid::new_v4());
        Self {
            id,
            client_id,
            number,
            base_url,
            created_at: now,
            updated_at: now,
            ..Self::default()
        }
    }

    /// Whether its agent is on a backend.
    pub fn is_remote(&self) -> bool {
        self.base_url.is_some()
    }

    pub fn is_stored(&self) -> bool {
        self.number > 0
    }

    /// A session has begun on its backend only once something has happened in it.
    pub fn move_if_unused(&mut self, backend: Option<&Endpoint>) -> bool {
        let is_unused = self.messages.is_empty()
            && self.last_request_id == 0
            && self.secret_handles.is_empty()
            && self.other.is_empty();
        if is_unused {
            self.base_url = backend.map(|endpoint| endpoint.reveal().to_owned());
            (self.app, self.model, self.backend) = Default::default();
        }
        is_unused
    }

    pub fn has_clear_keys(&self) -> bool {
        self.clear_private_key().is_some()
            || (self.clear_api_key().is_some() && self.base_url.is_some())
    }

    pub fn clear_private_key(&self) -> Option<Secret> {
        self.other.get("privateKey")?.as_str().map(Secret::new)
    }

    pub fn clear_api_key(&self) -> Option<Secret> {
        self.other.get("apiKey")?.as_str().map(Secret::new)
    }

    pub fn forget_private_key(&mut self, wallet: Address) {
        self.other.shift_remove("privateKey");
        self.wallet = Some(wallet);
    }

    pub fn forget_api_key(&mut self) {
        self.other.shift_remove("apiKey");
    }

    pub fn pending(&self) -> &[Queued] {
        &self.pending_txs
    }

    pub fn signed(&self) -> &[Signed] {
        &self.signed_txs
    }

    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn signed_as(&self, id: RequestId) -> Option<&Signed> {
        self.signed_txs.iter().find(|signed| signed.id == id)
    }

    /// The request under `id`, if it still waits to be signed.
    pub fn request(&self, id: RequestId) -> Result<&Request> {
        let refuse = |cause: String| {
            Error::new(
                Code::UnknownRequest,
                cause,
                "`aomi tx list` shows what is pending.",
            )
        };
        if let Some(signed) = self.signed_as(id) {
            return Err(refuse(format!(
                "{id} is signed already, and its status is {}",
                signed.status
            )));
        }
        let queued = self
            .pending_txs
            .iter()
            .find(|queued| queued.request.id == id);
        let was_rejected = || self.events.iter().any(|event| event.ids.contains(&id));
        queued
            .map(|queued| &queued.request)
            .ok_or_else(|| match was_rejected() {
                true => refuse(format!(
                    "{id} was rejected, so it is no longer in session-{}",
                    self.number
                )),
                false => refuse(format!("session-{} has no request {id}", self.number)),
            })
    }

    /// `text` is what the user typed.
    pub fn name_addresses_in(&mut self, text: &str) {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric());
        self.named
            .extend(words.filter_map(|word| parse_address(word).ok()));
    }

    /// Adds to the conversation. Anything that looks like a private key stays out of the file.
    pub fn say(&mut self, sender: Sender, text: &str) {
        if sender == Sender::User && self.title.is_none() {
            self.title = Some(Untrusted::excerpt(text.trim(), 80));
        }
        self.messages.push(Message {
            sender,
            content: Untrusted::excerpt(text, MAX_MESSAGE),
            timestamp: Timestamp::now(),
        });
    }

    pub fn record_event(&mut self, kind: &str, text: &str) {
        let kind = Untrusted::new(kind);
        let text = Some(Untrusted::excerpt(text, 500));
        self.events.push(Event {
            kind,
            ids: Vec::new(),
            text,
            timestamp: Timestamp::now(),
        });
    }

    /// Gives each proposal an id that this session has never used.
    pub fn queue(&mut self, proposals: Vec<Proposal>) -> Result<Vec<Request>> {
        let mut requests = Vec::new();
        for proposal in proposals {
            let id = self.next_id()?;
            self.backend
                .own_ids
                .extend(self.base_url.as_ref().map(|_| id));
            requests.push(self.enqueue(id, proposal));
        }
        self.note_queued(&requests);
        Ok(requests)
    }

    pub(super) fn next_id(&self) -> Result<RequestId> {
        let exhausted = || {
            Error::new(
                Code::Unsupported,
                "this session has run out of ids",
                "Go on with --new-session.",
            )
        };
        self.last_request_id
            .checked_add(1)
            .map(RequestId)
            .filter(|id| *id != RequestId::FOR_GAS)
            .ok_or_else(exhausted)
    }

    pub(super) fn enqueue(&mut self, id: RequestId, proposal: Proposal) -> Request {
        let request = Request {
            id,
            queued_at: Timestamp::now(),
            proposal,
        };
        self.last_request_id = self.last_request_id.max(id.0);
        self.relayed.extend(self.is_relaying.then_some(id));
        self.pending_txs.push(request.clone().into());
        request
    }

    pub(super) fn note_queued(&mut self, requests: &[Request]) {
        self.note(
            "queued",
            requests.iter().map(|request| request.id).collect(),
            Timestamp::now(),
        );
    }

    /// Drops all of `ids` from the queue, or none.
    pub fn reject(&mut self, ids: &[RequestId]) -> Result<()> {
        ids.iter().try_for_each(|id| self.request(*id).map(drop))?;
        self.pending_txs
            .retain(|queued| !ids.contains(&queued.request.id));
        self.note("rejected", ids.to_vec(), Timestamp::now());
        Ok(())
    }

    pub fn mark_simulated(&mut self, status: &BatchStatus) {
        for queued in self
            .pending_txs
            .iter_mut()
            .filter(|queued| status.ids.contains(&queued.request.id))
        {
            queued.batch_status = Some(status.clone());
        }
        let kind = if status.failure.is_none() {
            "simulation-passed"
        } else {
            "simulation-failed"
        };
        self.note(kind, status.ids.clone(), Timestamp::now());
    }

    /// Brings the session in line with the journal, which a crash may have left ahead of it.
    pub(super) fn catch_up(&mut self, submissions: &[Submission], messages: &[SignedMessage]) {
        self.adopt_npm_requests();
        for message in messages {
            self.signed_txs.push(Signed::of_message(message));
            self.note(
                "signed",
                vec![message.request.request.id],
                message.signed_at,
            );
        }
        submissions
            .iter()
            .for_each(|submission| self.copy(submission));
        self.signed_txs.sort_by_key(|signed| signed.id);
        let signed = &self.signed_txs;
        self.pending_txs.retain(|queued| {
            signed
                .binary_search_by_key(&queued.request.id, |one| one.id)
                .is_err()
        });
        let used = self
            .pending_txs
            .iter()
            .map(|queued| queued.request.id)
            .chain(signed.iter().map(|one| one.id));
        self.last_request_id = used.map(|id| id.0).fold(self.last_request_id, u32::max);
    }

    fn copy(&mut self, submission: &Submission) {
        let ids: Vec<RequestId> = submission.ids().collect();
        let known = self
            .signed_txs
            .iter()
            .find(|signed| signed.id == submission.first_id());
        let known = known.map(|signed| (signed.status, signed.tx_hash, signed.user_op_hash));
        if known
            == Some((
                submission.status,
                submission.tx_hash(),
                submission.operation_hash(),
            ))
        {
            return;
        }
        if known.is_none() {
            self.note("signed", ids.clone(), submission.signed_at());
        }
        self.signed_txs.retain(|signed| !ids.contains(&signed.id));
        self.signed_txs.extend(
            submission
                .requests
                .iter()
                .map(|queued| Signed::new(&queued.request, submission)),
        );
        if known.map_or(super::Status::Pending, |(status, ..)| status) != submission.status {
            self.note(&submission.status.to_string(), ids, Timestamp::now());
        }
    }

    fn note(&mut self, kind: &str, ids: Vec<RequestId>, timestamp: Timestamp) {
        if !ids.is_empty() {
            self.events.push(Event {
                kind: Untrusted::new(kind),
                ids,
                text: None,
                timestamp,
            });
        }
    }
}
