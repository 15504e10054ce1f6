//! The queue, and one request in it.

use serde_json::{Value, json};

use super::reading::{reading_json, request_text};
use super::{NO_SESSION, Report};
use crate::flow::sending::Shown;
use crate::store::{Queued, Session, Signed};
use crate::types::{Payload, Payout, Quoted, Request, RequestId, list_ids};

pub fn rejected(ids: &[RequestId]) -> Report {
    Report::new(
        format!("Rejected {}", list_ids(ids.iter().copied())),
        json!({"rejected": ids}),
    )
}

pub fn show(shown: &Shown) -> Report {
    let mut text = shown
        .signed
        .as_ref()
        .map(|signed| format!("{}\n", signed_line(signed).trim()))
        .unwrap_or_default();
    let mut json = json!({"id": shown.signed.as_ref().map(|signed| signed.id)});
    for (evidence, names) in shown.request.iter() {
        for (request, reading) in evidence.requests.iter().zip(&evidence.readings) {
            let id = request.id;
            let proposal = &request.proposal;
            text.extend(
                shown
                    .signed
                    .is_none()
                    .then(|| format!("{id}  not signed  {}\n", proposal.description)),
            );
            text += &format!("  chain: {}", names.chain);
            text.extend(proposal.from.map(|from| format!("\n  from:  {from}")));
            text.extend(
                proposal
                    .trusted
                    .then_some("\n  You vouched for every address in it."),
            );
            text += &request_text(names, request, reading, 2);
            text.extend(
                request
                    .call()
                    .filter(|call| !call.data.is_empty())
                    .map(|call| format!("\n  calldata: {}", call.data)),
            );
            json = request_json(request);
            json["decoded"] = reading_json(names, reading);
            match &proposal.payload {
                Payload::TypedData(document) => json["typedData"] = document.clone(),
                Payload::Message(bytes) => json["message"] = json!(bytes),
                _ => {}
            }
        }
    }
    json["status"] = shown
        .signed
        .as_ref()
        .map_or(json!("queued"), |signed| json!(signed.status));
    json["txHash"] = json!(shown.signed.as_ref().and_then(|signed| signed.tx_hash));
    Report::new(text, json)
}

pub fn list(session: Option<&Session>) -> Report {
    let Some(session) = session else {
        return Report::new(
            NO_SESSION,
            json!({"session": null, "pending": [], "signed": []}),
        );
    };
    let pending = session.pending();
    let signed = session.signed();
    let mut text = format!("Pending ({}):", pending.len());
    text.extend(
        pending
            .iter()
            .map(|queued| format!("\n{}", pending_line(session, queued))),
    );
    text += &format!("\nSigned ({}):", signed.len());
    text.extend(
        signed
            .iter()
            .map(|signed| format!("\n{}", signed_line(signed))),
    );
    let pending_json = |queued: &Queued| {
        let mut json = request_json(&queued.request);
        json["batchStatus"] = json!(batch_status(queued));
        let last = queued.batch_status.as_ref();
        json["lastSimulation"] =
            json!(last.map(|last| json!({"ids": last.ids, "success": last.failure.is_none()})));
        json["backendStatus"] = json!(session.backend.doubt_about(queued.request.id));
        json
    };
    let signed_json = |signed: &Signed| {
        let Signed {
            id,
            status,
            tx_hash,
            user_op_hash,
            chain_id,
            description,
            ..
        } = signed;
        json!({"id": id, "status": status, "txHash": tx_hash, "userOpHash": user_op_hash, "chainId": chain_id, "description": description})
    };
    let (pending, signed): (Vec<_>, Vec<_>) = (
        pending.iter().map(pending_json).collect(),
        signed.iter().map(signed_json).collect(),
    );
    Report::new(
        text,
        json!({"session": session.number, "pending": pending, "signed": signed}),
    )
}

fn batch_status(queued: &Queued) -> String {
    queued
        .batch_status
        .as_ref()
        .map_or_else(|| "not simulated".into(), ToString::to_string)
}

fn pending_line(session: &Session, queued: &Queued) -> String {
    let Request { id, proposal, .. } = &queued.request;
    let doubt = session
        .backend
        .doubt_about(*id)
        .map(|doubt| format!("  ({doubt})"))
        .unwrap_or_default();
    format!(
        "  {id}  {}{doubt}  chain: {}  batch_status: {}",
        proposal.description,
        proposal.chain_id,
        batch_status(queued)
    )
}

pub(super) fn signed_line(signed: &Signed) -> String {
    let hashes = [("hash", signed.tx_hash), ("userOp", signed.user_op_hash)].into_iter();
    let hash: String = hashes
        .filter_map(|(name, hash)| Some(format!("  {name}: {}", hash?)))
        .collect();
    format!(
        "  {}  {}{hash}  {}",
        signed.id, signed.status, signed.description
    )
    .trim_end()
    .to_owned()
}

fn quote_json(quote: &Quoted) -> Value {
    let (asset, least, recipient) = match &quote.payout {
        Payout::Here { asset, least } => (Some(asset), Some(least.to_string()), None),
        Payout::Far { recipient, .. } => (None, None, Some(recipient.to_string())),
    };
    json!({
        "provider": quote.provider, "pays": quote.pays, "most": quote.most.to_string(), "fee": quote.fee.to_string(),
        "gets": asset, "least": least, "farRecipient": recipient, "expiresAt": quote.expires_at,
    })
}

pub(super) fn request_json(request: &Request) -> Value {
    let proposal = &request.proposal;
    let call = request.call();
    let mut json = json!({
        "id": request.id,
        "kind": match proposal.payload {
            Payload::Call(_) => "transaction",
            Payload::Delegation { .. } => "delegation",
            Payload::TypedData(_) => "eip712_sign",
            Payload::Message(_) => "personal_sign",
        },
        "chainId": proposal.chain_id,
        "from": proposal.from.map(|from| from.to_string()),
        "to": call.map(|call| call.to.to_string()),
        "value": call.map(|call| call.value.to_string()),
        "data": call.map(|call| &call.data),
        "description": proposal.description,
    });
    if let Some(quote) = request.route() {
        json["quote"] = quote_json(quote);
    }
    request
        .delegation()
        .into_iter()
        .for_each(|code| json["delegate"] = json!(code.to_string()));
    json
}
