//! Hands a signed transaction to every endpoint that is there for sending.

use std::time::Duration;

use alloy::primitives::Bytes;
use serde_json::json;
use tokio::task::JoinSet;

use super::Endpoint;
use super::rpc::{Message, Rpc};
use crate::types::{Code, Error, Result, Untrusted};

/// How long the others get once one endpoint has taken the transaction.
const GRACE: Duration = Duration::from_secs(2);
/// Sending the same bytes twice is harmless, so "I have it" and "that nonce is used" are no
/// refusals: the receipt tells what became of them.
const SEEN: [&str; 6] = [
    "already known",
    "alreadyknown",
    "already imported",
    "known transaction",
    "nonce too low",
    "oldnonce",
];

/// `Ok(None)` where any endpoint took it. Otherwise the words of one that turned it down, if any answered.
pub(super) async fn broadcast(
    endpoints: &[Endpoint],
    signed: &Bytes,
    timeout: Duration,
) -> Result<Option<Untrusted>> {
    let mut sends = JoinSet::new();
    for endpoint in endpoints {
        // The signature is for one chain, and private relays do not all answer `eth_chainId`.
        let rpc = Rpc::new(std::slice::from_ref(endpoint), None, timeout);
        let message = Message::refusable("eth_sendRawTransaction", json!([signed]));
        sends.spawn(async move { rpc.one(message).await });
    }
    let mut outcome = Err(Error::new(
        Code::Usage,
        "this chain has no endpoint",
        "Pass --rpc-url.",
    ));
    while let Some(Ok(reply)) = sends.join_next().await {
        match reply {
            Ok(Err(rejection)) if !rejection.mentions(&SEEN) => {
                outcome = Ok(Some(rejection.message))
            }
            Ok(_) => {
                let _ = tokio::time::timeout(GRACE, sends.join_all()).await;
                return Ok(None);
            }
            Err(error) => outcome = outcome.map_err(|_| error),
        }
    }
    outcome
}
