//! The queue, and one request in it: `tx list`, `tx show` and `tx reject`.

use alloy::primitives::{B256, Bytes};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::decoded::{DecodedJson, request_text};
use super::request::RequestJson;
use super::{AsText, Fields, NO_SESSION, Report};
use crate::chain::Names;
use crate::decode::Reading;
use crate::flow::RequestOutcome;
use crate::flow::sending::Shown;
use crate::store::{Doubt, Queued, Session, Signed, Status};
use crate::types::{Payload, Request, RequestId, Untrusted, list_ids};

#[derive(Serialize, JsonSchema)]
pub struct RejectedJson {
    /// The ids that left the queue.
    rejected: Vec<AsText<RequestId>>,
}

impl Fields for RejectedJson {}

pub fn rejected(ids: &[RequestId]) -> Report {
    let text = format!("Rejected {}", list_ids(ids.iter().copied()));
    let rejected = ids.iter().copied().map(AsText).collect();
    Report::new(text, RejectedJson { rejected })
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShownJson {
    /// As in tx-1.
    id: AsText<RequestId>,
    /// Absent for a signed request that the journal does not have.
    #[serde(flatten)]
    content: Option<ContentJson>,
    /// `queued`, until it is signed.
    status: String,
    /// Of the transaction that carries it.
    tx_hash: Option<AsText<B256>>,
}

impl Fields for ShownJson {}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ContentJson {
    #[serde(flatten)]
    request: RequestJson,
    /// What the calldata or the message says.
    #[schemars(extend("x-detail" = true))]
    decoded: DecodedJson,
    /// An EIP-712 document, as it was queued.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "serde_json::Map<String, Value>", extend("x-detail" = true))]
    typed_data: Option<Value>,
    /// An EIP-191 message, in hex.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String")]
    message: Option<Bytes>,
}

impl ContentJson {
    fn new(names: &Names, request: &Request, reading: &Reading) -> Self {
        let mut json = Self {
            request: RequestJson::from(request),
            decoded: DecodedJson::new(names, reading),
            typed_data: None,
            message: None,
        };
        match &request.proposal.payload {
            Payload::TypedData(document) => json.typed_data = Some(document.clone()),
            Payload::Message(bytes) => json.message = Some(bytes.clone()),
            Payload::Call(_) | Payload::Delegation { .. } => {}
        }
        json
    }
}

pub fn show(id: RequestId, shown: &Shown) -> Report {
    let mut text = String::new();
    let mut json = ShownJson {
        id: AsText(id),
        content: None,
        status: RequestOutcome::Queued.to_string(),
        tx_hash: None,
    };
    if let Some(signed) = &shown.signed {
        text += &format!("{}\n", signed_line(signed));
        json.status = signed.status.to_string();
        json.tx_hash = signed.tx_hash.map(AsText);
    }
    if let Some((evidence, names)) = &shown.request
        && let Some(request) = evidence.requests.first()
        && let Some(reading) = evidence.readings.first()
    {
        if shown.signed.is_none() {
            text += &format!("{id}  not signed  {}\n", request.proposal.description);
        }
        text += &content_text(names, request, reading);
        json.id = AsText(request.id);
        json.content = Some(ContentJson::new(names, request, reading));
    }
    Report::new(text, json)
}

fn content_text(names: &Names, request: &Request, reading: &Reading) -> String {
    let mut text = format!("  chain: {}", names.chain);
    if let Some(from) = request.proposal.from {
        text += &format!("\n  from:  {from}");
    }
    if request.proposal.trusted {
        text += "\n  You vouched for every address in it.";
    }
    text += &request_text(names, request, reading, 2);
    if let Some(call) = request.call()
        && !call.data.is_empty()
    {
        text += &format!("\n  calldata: {}", call.data);
    }
    text
}

#[derive(Default, Serialize, JsonSchema)]
pub struct QueueJson {
    /// The session's number. Null where none is active.
    session: Option<u32>,
    /// The requests that wait for a signature.
    pending: Vec<PendingJson>,
    /// The requests that were signed.
    signed: Vec<SignedJson>,
}

impl Fields for QueueJson {}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct PendingJson {
    /// As in tx-1.
    id: AsText<RequestId>,
    #[serde(flatten)]
    request: RequestJson,
    /// Its last simulation, in words.
    batch_status: String,
    /// Null if it was never simulated.
    #[schemars(extend("x-detail" = true))]
    last_simulation: Option<LastSimulationJson>,
    /// `changed` or `withdrawn`, where the backend no longer lists it as it was queued.
    backend_status: Option<AsText<Doubt>>,
}

#[derive(Serialize, JsonSchema)]
struct LastSimulationJson {
    /// The batch that it ran in.
    ids: Vec<AsText<RequestId>>,
    /// Whether every step passed.
    success: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SignedJson {
    /// As in tx-1.
    id: AsText<RequestId>,
    /// As it was last seen.
    status: AsText<Status>,
    /// Null for a signature, and for an operation that is not mined.
    tx_hash: Option<AsText<B256>>,
    /// Of its ERC-4337 operation.
    user_op_hash: Option<AsText<B256>>,
    /// The chain that it was signed for.
    chain_id: Option<u64>,
    /// What its composer said that it does.
    description: AsText<Untrusted>,
}

impl PendingJson {
    fn new(session: &Session, queued: &Queued) -> Self {
        let id = queued.request.id;
        let last_simulation = queued.batch_status.as_ref().map(|last| LastSimulationJson {
            ids: last.ids.iter().copied().map(AsText).collect(),
            success: last.failure.is_none(),
        });
        Self {
            id: AsText(id),
            request: RequestJson::from(&queued.request),
            batch_status: batch_status(queued),
            last_simulation,
            backend_status: session.backend.doubt_about(id).map(AsText),
        }
    }
}

impl From<&Signed> for SignedJson {
    fn from(signed: &Signed) -> Self {
        Self {
            id: AsText(signed.id),
            status: AsText(signed.status),
            tx_hash: signed.tx_hash.map(AsText),
            user_op_hash: signed.user_op_hash.map(AsText),
            chain_id: signed.chain_id,
            description: AsText(signed.description.clone()),
        }
    }
}

pub fn list(session: Option<&Session>) -> Report {
    let mut json = QueueJson::default();
    let Some(session) = session else {
        return Report::new(NO_SESSION, json);
    };
    json.session = Some(session.number);
    let mut text = format!("Pending ({}):", session.pending().len());
    for queued in session.pending() {
        text += &format!("\n  {}", pending_line(session, queued));
        json.pending.push(PendingJson::new(session, queued));
    }
    text += &format!("\nSigned ({}):", session.signed().len());
    for signed in session.signed() {
        text += &format!("\n  {}", signed_line(signed));
        json.signed.push(SignedJson::from(signed));
    }
    Report::new(text, json)
}

fn batch_status(queued: &Queued) -> String {
    match &queued.batch_status {
        Some(status) => status.to_string(),
        None => "not simulated".into(),
    }
}

fn pending_line(session: &Session, queued: &Queued) -> String {
    let Request { id, proposal, .. } = &queued.request;
    let mut line = format!("{id}  {}", proposal.description);
    if let Some(doubt) = session.backend.doubt_about(*id) {
        line += &format!("  ({doubt})");
    }
    line += &format!("  chain: {}", proposal.chain_id);
    line += &format!("  batch_status: {}", batch_status(queued));
    line
}

pub(super) fn signed_line(signed: &Signed) -> String {
    let mut line = format!("{}  {}", signed.id, signed.status);
    if let Some(hash) = signed.tx_hash {
        line += &format!("  hash: {hash}");
    }
    if let Some(hash) = signed.user_op_hash {
        line += &format!("  userOp: {hash}");
    }
    line += &format!("  {}", signed.description);
    line.trim_end().to_owned()
}
