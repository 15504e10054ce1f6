//! Hands a signed transaction to every endpoint that is there for sending.

use std::slice;
use std::time::Duration;

use alloy::primitives::Bytes;
use serde_json::json;
use tokio::task::JoinSet;

use super::endpoint::Endpoint;
use super::error::ChainError;
use super::http::HttpClients;
use super::rpc::{RpcClient, Symptom};
use crate::types::{Delivery, Error, Result, Untrusted};

/// How long the others get once one endpoint has taken the transaction.
const GRACE: Duration = Duration::from_secs(2);

/// `Ok(None)` if any endpoint took it. Otherwise the words of one that turned it down. If none
/// answered, the error's `delivery` says whether any can have received it.
pub(super) async fn broadcast(
    endpoints: &[Endpoint],
    signed: &Bytes,
    timeout: Duration,
) -> Result<Option<Untrusted>> {
    let clients = HttpClients::default();
    let mut sends = JoinSet::new();
    for endpoint in endpoints {
        // The chain is not checked: the signature is for one chain, and private relays do not all
        // answer `eth_chainId`.
        let rpc = RpcClient::new(slice::from_ref(endpoint), None, timeout, &clients);
        let params = json!([signed]);
        sends.spawn(async move { rpc.submit("eth_sendRawTransaction", params).await });
    }

    let mut last_refusal = None;
    let mut last_error = Error::from(ChainError::NoBroadcastEndpoint);
    let mut delivery = Delivery::NotDelivered;
    while let Some(Ok(outcome)) = sends.join_next().await {
        match outcome {
            // Sending the same bytes twice is harmless, so "already known" and "nonce too low" are
            // no refusals: the receipt tells what became of the transaction.
            Ok(Err(refusal)) if !refusal.shows(Symptom::AlreadySeen) => {
                tracing::debug!(code = refusal.code, "an endpoint refused the transaction");
                last_refusal = Some(refusal.message);
            }
            Ok(_) => {
                tracing::debug!(others = sends.len(), "an endpoint has the transaction");
                let _ = tokio::time::timeout(GRACE, sends.join_all()).await;
                return Ok(None);
            }
            Err(error) => {
                if error.delivery == Delivery::Unknown {
                    delivery = Delivery::Unknown;
                }
                last_error = error;
            }
        }
    }
    match last_refusal {
        Some(words) => Ok(Some(words)),
        None => Err(last_error.with_delivery(delivery)),
    }
}
