//! A session's requests as they are stored, under the npm client's field names.

use std::fmt;

use alloy::primitives::{Address, B256, Bytes};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{SignedMessage, Status, Submission};
use crate::types::{
    Call, FollowUp, Payload, Proposal, Quoted, Request, RequestId, Ticket, Timestamp, Untrusted,
    checksummed, parse_uint,
};

const TRANSACTION: &str = "transaction";
const DELEGATION: &str = "delegation";
const MESSAGE: &str = "personal_sign";
const TYPED_DATA: &str = "eip712_sign";

/// How a request fared when it was last simulated.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BatchStatus {
    pub ids: Vec<RequestId>,
    /// The step, from 1, and the reason.
    pub failure: Option<(usize, Untrusted)>,
}

impl fmt::Display for BatchStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers: Vec<String> = self.ids.iter().map(|id| id.0.to_string()).collect();
        match &self.failure {
            None => write!(f, "Batch [{}] passed", numbers.join(",")),
            Some((step, reason)) => write!(
                f,
                "Batch [{}] failed at step {step}: {reason}",
                numbers.join(",")
            ),
        }
    }
}

/// An entry of `pendingTxs`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "QueuedFields", into = "QueuedFields")]
pub struct Queued {
    pub request: Request,
    pub batch_status: Option<BatchStatus>,
    /// The entry as it was read, so that writing it back loses nothing.
    fields: QueuedFields,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct QueuedFields {
    id: RequestId,
    kind: String,
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "checksummed"
    )]
    from: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    data: Option<Bytes>,
    /// Zero where the npm client left it to the session.
    #[serde(default)]
    chain_id: u64,
    #[serde(default)]
    description: Untrusted,
    #[serde(default)]
    timestamp: Timestamp,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    payload: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    function_signature: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    trusted: bool,
    #[serde(rename = "sequel", skip_serializing_if = "Option::is_none")]
    follow_up: Option<FollowUp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    quote: Option<Box<Quoted>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_simulation: Option<BatchStatus>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Queued {
    /// The number under which the npm client's backend listed it.
    pub(super) fn backend_number(&self) -> u32 {
        let number = ["txId", "eip712Id"]
            .iter()
            .find_map(|name| self.fields.other.get(*name)?.as_u64());
        number
            .and_then(|number| u32::try_from(number).ok())
            .unwrap_or(self.request.id.0)
    }

    /// Fills in what the npm client left to the session, so that it no longer changes with it.
    pub(super) fn complete(&mut self, account: Option<Address>, chain_id: u64) {
        self.fields.from = self.fields.from.or(account);
        if self.fields.chain_id == 0 {
            self.fields.chain_id = chain_id;
        }
        (self.request.proposal.from, self.request.proposal.chain_id) =
            (self.fields.from, self.fields.chain_id);
    }
}

impl From<Request> for Queued {
    fn from(request: Request) -> Self {
        let proposal = &request.proposal;
        let call = request.call();
        let (kind, payload) = match &proposal.payload {
            Payload::Call(_) => (TRANSACTION, Value::Null),
            Payload::Delegation { code, .. } => (DELEGATION, json!({"delegate": code})),
            Payload::Message(bytes) => (MESSAGE, json!({"message": bytes})),
            Payload::TypedData(document) => {
                let mut payload = json!({});
                payload["typed_data"] = document.clone();
                (TYPED_DATA, payload)
            }
        };
        let fields = QueuedFields {
            id: request.id,
            kind: kind.into(),
            from: proposal.from,
            to: call.map(|call| call.to.to_string()),
            value: call.map(|call| call.value.to_string()),
            data: call.map(|call| call.data.clone()),
            chain_id: proposal.chain_id,
            description: proposal.description.clone(),
            timestamp: request.queued_at,
            payload,
            function_signature: proposal.signature.clone(),
            trusted: proposal.trusted,
            follow_up: proposal.follow_up.clone(),
            quote: proposal.quote.clone(),
            last_simulation: None,
            other: Map::new(),
        };
        Self {
            request,
            batch_status: None,
            fields,
        }
    }
}

impl TryFrom<QueuedFields> for Queued {
    type Error = String;

    fn try_from(fields: QueuedFields) -> Result<Self, String> {
        let lacks = |what: &str| format!("{} has no valid {what}", fields.id);
        let payload = match fields.kind.as_str() {
            TRANSACTION => Payload::Call(Call {
                to: fields
                    .to
                    .as_ref()
                    .and_then(|to| to.parse().ok())
                    .ok_or_else(|| lacks("\"to\""))?,
                value: parse_uint(fields.value.as_deref().unwrap_or("0"))
                    .ok_or_else(|| lacks("\"value\""))?,
                data: fields.data.clone().unwrap_or_default(),
            }),
            DELEGATION => Payload::Delegation {
                code: Address::deserialize(&fields.payload["delegate"])
                    .map_err(|_| lacks("payload"))?,
                carrier: Call::idle(fields.from.ok_or_else(|| lacks("\"from\""))?),
            },
            TYPED_DATA => Payload::TypedData(
                fields
                    .payload
                    .get("typed_data")
                    .ok_or_else(|| lacks("payload"))?
                    .clone(),
            ),
            MESSAGE => Payload::Message(
                Bytes::deserialize(&fields.payload["message"]).map_err(|_| lacks("payload"))?,
            ),
            _ => return Err(lacks("\"kind\"")),
        };
        let description = fields.description.clone();
        let signature = fields.function_signature.clone();
        let trusted = fields.trusted;
        let follow_up = fields.follow_up.clone();
        let proposal = Proposal {
            chain_id: fields.chain_id,
            from: fields.from,
            payload,
            description,
            signature,
            trusted,
            follow_up,
            quote: fields.quote.clone(),
        };
        let request = Request {
            id: fields.id,
            queued_at: fields.timestamp,
            proposal,
        };
        Ok(Self {
            request,
            batch_status: fields.last_simulation.clone(),
            fields,
        })
    }
}

impl From<Queued> for QueuedFields {
    fn from(queued: Queued) -> Self {
        Self {
            last_simulation: queued.batch_status,
            ..queued.fields
        }
    }
}

/// An entry of `signedTxs`: a copy of what the journal says of one request, or the npm client's record.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Signed {
    pub id: RequestId,
    /// The npm client wrote a record only after a success.
    #[serde(default = "confirmed")]
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tx_hash: Option<B256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_op_hash: Option<B256>,
    /// The id that the journal files it under. The npm client's records and typed data have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub journal_id: Option<RequestId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain_id: Option<u64>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "checksummed"
    )]
    pub from: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature: Option<Bytes>,
    #[serde(default)]
    pub description: Untrusted,
    /// Of a deposit that its provider must be told of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ticket: Option<Ticket>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

fn confirmed() -> Status {
    Status::Confirmed
}

impl Signed {
    /// The address that it called.
    pub fn target(&self) -> Option<Address> {
        self.other.get("to")?.as_str()?.parse().ok()
    }

    pub(super) fn of_message(message: &SignedMessage) -> Self {
        let Request { id, proposal, .. } = &message.request.request;
        Self {
            id: *id,
            status: Status::Signed,
            tx_hash: None,
            user_op_hash: None,
            journal_id: None,
            chain_id: Some(proposal.chain_id),
            from: Some(message.from),
            signature: Some(message.signature.clone()),
            description: proposal.description.clone(),
            ticket: None,
            other: Map::from_iter([
                ("kind".into(), json!(message.request.fields.kind)),
                ("timestamp".into(), json!(message.signed_at)),
            ]),
        }
    }

    pub(super) fn new(request: &Request, submission: &Submission) -> Self {
        let call = request.call();
        let other = [
            ("kind", json!(TRANSACTION)),
            ("txHashes", json!(submission.tx_hash().as_slice())),
            ("executionKind", json!(submission.kind)),
            ("batched", json!(submission.requests.len() > 1)),
            ("sponsored", json!(submission.is_sponsored())),
            ("to", json!(call.map(|call| call.to.to_string()))),
            ("value", json!(call.map(|call| call.value.to_string()))),
            ("timestamp", json!(submission.signed_at())),
        ];
        Self {
            id: request.id,
            status: submission.status,
            tx_hash: submission.tx_hash(),
            user_op_hash: submission.operation_hash(),
            journal_id: Some(submission.first_id()),
            chain_id: Some(submission.chain_id),
            from: Some(submission.from),
            signature: None,
            description: request.proposal.description.clone(),
            ticket: request.route().and_then(|quote| quote.ticket.clone()),
            other: other
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
        }
    }
}
