//! The layout of a queued request: in `pendingTxs`, in `keyed`, and in the journal's files.

use alloy::primitives::{Address, Bytes};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value, json};

use crate::store::session::{BatchStatus, Queued, RetainedContent, RetainedFields};
use crate::types::{
    Call, FollowUp, Payload, Proposal, Provenance, Quoted, Request, RequestId, Timestamp,
    Untrusted, checksummed, parse_uint,
};

/// The values of `kind`.
pub(super) const TRANSACTION: &str = "transaction";
pub(super) const MESSAGE: &str = "personal_sign";
pub(super) const TYPED_DATA: &str = "eip712_sign";
const DELEGATION: &str = "delegation";

/// Where the npm client kept the backend's number for a request.
const NPM_NUMBER_FIELDS: [&str; 2] = ["txId", "eip712Id"];

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct PendingTx {
    id: RequestId,
    kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "checksummed")]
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
    provenance: Option<Provenance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_simulation: Option<LastSimulation>,
    #[serde(flatten)]
    rest: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
struct LastSimulation {
    ids: Vec<RequestId>,
    /// The step and the reason, as a list of two.
    failure: Option<(usize, Untrusted)>,
}

#[derive(Debug, thiserror::Error)]
#[error("{id} has no valid {field}")]
struct InvalidField {
    id: RequestId,
    field: &'static str,
}

impl Serialize for Queued {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        PendingTx::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Queued {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entry = PendingTx::deserialize(deserializer)?;
        entry.into_queued().map_err(de::Error::custom)
    }
}

impl PendingTx {
    fn into_queued(self) -> Result<Queued, InvalidField> {
        let payload = self.read_payload()?;
        let npm_number = self.npm_number();
        let proposal = Proposal {
            chain_id: self.chain_id,
            from: self.from,
            payload,
            description: self.description,
            signature: self.function_signature,
            trusted: self.trusted,
            follow_up: self.follow_up,
            quote: self.quote,
            provenance: self.provenance,
        };
        Ok(Queued {
            request: Request {
                id: self.id,
                queued_at: self.timestamp,
                proposal,
            },
            batch_status: self.last_simulation.map(|last| BatchStatus {
                ids: last.ids,
                failure: last.failure,
            }),
            npm_number,
            retained: Some(RetainedContent {
                to: self.to,
                value: self.value,
                data: self.data,
                payload: self.payload,
                unknown: RetainedFields(self.rest),
            }),
        })
    }

    fn read_payload(&self) -> Result<Payload, InvalidField> {
        match self.kind.as_str() {
            TRANSACTION => self.read_call().map(Payload::Call),
            DELEGATION => {
                let code = Address::deserialize(&self.payload["delegate"])
                    .map_err(|_| self.invalid("payload"))?;
                let account = self.from.ok_or(self.invalid("\"from\""))?;
                let carrier = Call::idle(account);
                Ok(Payload::Delegation { code, carrier })
            }
            TYPED_DATA => match self.payload.get("typed_data") {
                Some(document) => Ok(Payload::TypedData(document.clone())),
                None => Err(self.invalid("payload")),
            },
            MESSAGE => match Bytes::deserialize(&self.payload["message"]) {
                Ok(bytes) => Ok(Payload::Message(bytes)),
                Err(_) => Err(self.invalid("payload")),
            },
            _ => Err(self.invalid("\"kind\"")),
        }
    }

    fn read_call(&self) -> Result<Call, InvalidField> {
        let to = self.to.as_deref().and_then(|text| text.parse().ok());
        let value = parse_uint(self.value.as_deref().unwrap_or("0"));
        Ok(Call {
            to: to.ok_or(self.invalid("\"to\""))?,
            value: value.ok_or(self.invalid("\"value\""))?,
            data: self.data.clone().unwrap_or_default(),
        })
    }

    fn npm_number(&self) -> Option<u32> {
        let number = NPM_NUMBER_FIELDS
            .iter()
            .find_map(|name| self.rest.get(*name)?.as_u64())?;
        u32::try_from(number).ok()
    }

    fn invalid(&self, field: &'static str) -> InvalidField {
        InvalidField { id: self.id, field }
    }
}

impl From<&Queued> for PendingTx {
    fn from(queued: &Queued) -> Self {
        let request = &queued.request;
        let proposal = &request.proposal;
        let content = match &queued.retained {
            Some(retained) => retained.clone(),
            None => spell_content(request),
        };
        Self {
            id: request.id,
            kind: kind_of(&proposal.payload).to_owned(),
            from: proposal.from,
            to: content.to,
            value: content.value,
            data: content.data,
            chain_id: proposal.chain_id,
            description: proposal.description.clone(),
            timestamp: request.queued_at,
            payload: content.payload,
            function_signature: proposal.signature.clone(),
            trusted: proposal.trusted,
            follow_up: proposal.follow_up.clone(),
            quote: proposal.quote.clone(),
            provenance: proposal.provenance.clone(),
            last_simulation: queued.batch_status.clone().map(|status| LastSimulation {
                ids: status.ids,
                failure: status.failure,
            }),
            rest: content.unknown.0,
        }
    }
}

fn kind_of(payload: &Payload) -> &'static str {
    match payload {
        Payload::Call(_) => TRANSACTION,
        Payload::Delegation { .. } => DELEGATION,
        Payload::Message(_) => MESSAGE,
        Payload::TypedData(_) => TYPED_DATA,
    }
}

/// The content of a request that is written for the first time.
fn spell_content(request: &Request) -> RetainedContent {
    let payload = match &request.proposal.payload {
        Payload::Call(_) => Value::Null,
        Payload::Delegation { code, .. } => json!({"delegate": code}),
        Payload::Message(bytes) => json!({"message": bytes}),
        Payload::TypedData(document) => {
            // `json!` would encode the document again, which can respell its numbers.
            let mut payload = json!({});
            payload["typed_data"] = document.clone();
            payload
        }
    };
    let call = request.call();
    RetainedContent {
        to: call.map(|call| call.to.to_string()),
        value: call.map(|call| call.value.to_string()),
        data: call.map(|call| call.data.clone()),
        payload,
        unknown: RetainedFields::default(),
    }
}
