//! `/api/system`: what a client reports of its wallet, its transactions and its signatures.

use alloy::primitives::Bytes;
use serde_json::{Value, json};

use crate::chain::{Networks, number_in};
use crate::protocol::follow_up::TypedMessage;
use crate::protocols::registry;
use crate::report::hints;
use crate::serve::client_request::ClientRequest;
use crate::serve::conversation::{Content, Conversation, QueuedRequest, Settlement};
use crate::serve::reply::{HttpError, HttpResult, JsonReply};
use crate::serve::wire::{self, ClientWallet};
use crate::store::parse_json;
use crate::types::{Code, Timestamp};

/// How many of a batch's requests its outcome names.
const MOST_LABELS: usize = 10;

/// Answers with the message that the report added to the conversation, if any.
pub async fn receive(request: ClientRequest) -> HttpResult<JsonReply> {
    let report = parse_json(request.require_param("message")?, "the message")?;
    let payload = &report["payload"];
    let message = match report["type"].as_str() {
        Some("wallet:tx_complete") => settle_transaction(&request, payload).await?,
        Some("wallet_eip712_response") => settle_signature(&request, payload).await?,
        Some("wallet:state_changed") => {
            change_wallet(&request, payload).await?;
            None
        }
        Some(_) => None,
        None => return Err(HttpError::bad_request("the message has no type")),
    };
    Ok(JsonReply(json!({"res": message})))
}

async fn change_wallet(request: &ClientRequest, payload: &Value) -> HttpResult<()> {
    let wallet = ClientWallet::read(payload)?;
    let set_wallet = |conversation: &mut Conversation| wallet.apply(conversation);
    request.amend_conversation(set_wallet).await?;
    Ok(())
}

async fn settle_transaction(request: &ClientRequest, payload: &Value) -> HttpResult<Option<Value>> {
    let listed = payload["pending_tx_ids"].as_array().into_iter().flatten();
    let numbers: Vec<u32> = listed.filter_map(request_number).collect();
    let hash_text = payload["txHash"].as_str().unwrap_or_default();
    let settlement = Settlement {
        numbers: &numbers,
        hash: hash_text.parse().ok(),
        has_succeeded: payload["status"] == "success",
    };
    let record = |conversation: &mut Conversation| {
        let settled = conversation.settle(&settlement);
        let first = settled.first()?;
        let words = describe(&settlement, first.chain_id, &settled);
        conversation.say("system", words.clone());
        Some((first.from, words))
    };
    let (recorded, conversation) = request.amend_conversation(record).await?;
    let Some((from, words)) = recorded else {
        return Ok(None);
    };
    if settlement.hash.is_some() {
        let database = &request.server.database;
        database.add_outcome(&conversation, from, &words).await?;
    }
    Ok(conversation.messages.last().map(wire::message))
}

/// One line, for the conversation and for the wallet's history.
fn describe(settlement: &Settlement<'_>, chain_id: u64, settled: &[QueuedRequest]) -> String {
    let outcome = match settlement.hash {
        Some(hash) if settlement.has_succeeded => format!("confirmed, {hash}"),
        Some(hash) => format!("failed, {hash}"),
        None if settlement.has_succeeded => "confirmed".into(),
        None => "not sent".into(),
    };
    let labels: Vec<String> = settled
        .iter()
        .take(MOST_LABELS)
        .map(|request| request.label.to_string())
        .collect();
    let labels = labels.join("; ");
    format!(
        "{}, chain {chain_id}, {outcome}: {labels}",
        Timestamp::now()
    )
}

async fn settle_signature(request: &ClientRequest, payload: &Value) -> HttpResult<Option<Value>> {
    let number = request_number(&payload["pending_eip712_id"]).unwrap_or_default();
    let id = request.require_session()?;
    let conversation = request.load_conversation(id).await?.unwrap_or_default();
    let Some(queued) = conversation.pending.get(&number) else {
        return Ok(None);
    };
    let signature = signature_in(payload);
    let outcome = match &signature {
        Some(signature) => follow_up(&request.server.networks, queued, signature).await?,
        None => "not signed".into(),
    };
    let settlement = Settlement {
        numbers: &[number],
        hash: None,
        has_succeeded: signature.is_some(),
    };
    let record = |conversation: &mut Conversation| {
        let settled = conversation.settle(&settlement);
        if !settled.is_empty() {
            conversation.say("system", format!("{}: {outcome}", queued.label));
        }
    };
    let ((), conversation) = request.amend_conversation(record).await?;
    Ok(conversation.messages.last().map(wire::message))
}

/// Does what follows the signature, and returns the outcome in words. If a server cannot be
/// reached it fails, so that the request stays pending and the client reports again.
async fn follow_up(
    networks: &Networks,
    queued: &QueuedRequest,
    signature: &Bytes,
) -> HttpResult<String> {
    let Content::TypedData {
        document,
        follow_up: Some(follow_up),
    } = &queued.content
    else {
        return Ok("signed".into());
    };
    let Some(signer) = queued.from else {
        return Ok("signed".into());
    };
    let node = networks.node(queued.chain_id)?;
    let message = TypedMessage {
        document,
        follow_up,
        signer,
    };
    let posted = registry().post_signature(networks, &node, message, signature);
    match posted.await {
        Ok(()) => Ok("posted to the order book".into()),
        Err(error) if error.code == Code::Unreachable => Err(error.into()),
        Err(error) => Ok(format!("{error}. {}", hints::of(&error))),
    }
}

fn signature_in(payload: &Value) -> Option<Bytes> {
    if payload["status"] != "success" {
        return None;
    }
    payload["signature"].as_str()?.parse().ok()
}

fn request_number(value: &Value) -> Option<u32> {
    u32::try_from(number_in(value)?).ok()
}
