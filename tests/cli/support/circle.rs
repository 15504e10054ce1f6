//! A stand-in for Circle's attestation service. It attests to the burns on one devnet.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use serde_json::json;

use super::{Devnet, Listener};

pub struct Circle {
    pub url: String,
    _listener: Listener,
    is_final: Arc<AtomicBool>,
}

impl Circle {
    pub fn start(source: &Devnet) -> Self {
        let is_final = Arc::<AtomicBool>::default();
        let node = source.url.clone();
        let transmitter = json!(super::at("MessageTransmitter"));
        let attests = is_final.clone();
        let listener = Listener::start(move |request| {
            let hash = request
                .target
                .strip_prefix("/v2/messages/0?transactionHash=");
            let receipt = hash.map(|hash| {
                super::devnet::ask(
                    &super::client(),
                    &node,
                    "eth_getTransactionReceipt",
                    json!([hash]),
                )
            });
            let log = receipt.and_then(|receipt| {
                receipt["logs"]
                    .as_array()?
                    .iter()
                    .find(|log| log["address"] == transmitter)
                    .cloned()
            });
            // The event's data is an offset, a length, and the message's 376 bytes.
            let entry = log.map(|log| match attests.load(SeqCst) {
                    true => json!({"status": "complete", "attestation": "0x01", "message": format!("0x{}", &log["data"].as_str().unwrap()[130..882])}),
                    false => json!({"status": "pending_confirmations", "attestation": "PENDING", "message": "0x"}),
                });
            let status = if entry.is_some() { 200 } else { 404 };
            request.respond(status, &json!({"messages": [entry]}).to_string());
        });
        Self {
            url: listener.url.clone(),
            _listener: listener,
            is_final,
        }
    }

    pub fn attest(&self) {
        self.is_final.store(true, SeqCst);
    }
}
