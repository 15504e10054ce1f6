//! What became of a transaction.

use alloy::consensus::{Transaction, TxEnvelope};
use alloy::eips::Decodable2718;

use super::landing;
use super::search::block_that_used_nonce;
use crate::chain::Node;
use crate::store::journal::SignedPayload;
use crate::store::{Attempt, Author, Landing, Mined, Submission};
use crate::types::{Result, Untrusted};

pub(in crate::send) async fn of_transaction(
    node: &Node,
    submission: &Submission,
) -> Result<Option<Landing>> {
    for attempt in submission.attempts() {
        let Some(receipt) = node.receipt(attempt.hash).await? else {
            continue;
        };
        // A receipt does not say why it reverted.
        let failure = (!receipt.succeeded()).then(Untrusted::default);
        let mined = Mined {
            attempt: attempt.hash,
            gas_used: receipt.gas_used,
            fee: receipt.fee(),
            token_fee: None,
            failure,
            moved: None,
        };
        return Ok(Some(landing(&receipt, Author::Us(mined))));
    }
    // A node without that much history cannot say, which leaves it pending.
    Ok(find_rival(node, submission).await.unwrap_or_default())
}

/// Another transaction that used the nonce. The count of an account's transactions only points to
/// a block: nodes misreport it while they build the next one. The proof is the transaction itself.
async fn find_rival(node: &Node, submission: &Submission) -> Result<Option<Landing>> {
    let head = node.head().await?.number;
    let Some(block) = block_that_used_nonce(node, submission, head).await? else {
        return Ok(None);
    };
    let has_our_attempt = submission
        .attempts()
        .any(|attempt| block.transactions.contains(&attempt.hash));
    if has_our_attempt {
        return Ok(None);
    }
    let Some(rival) = node
        .transaction_using_nonce(block.number, submission.from, submission.nonce)
        .await?
    else {
        return Ok(None);
    };
    if !block.transactions.contains(&rival.hash) {
        return Ok(None);
    }

    let mut ours = submission.attempts().filter_map(decode_unless_cancelling);
    let made_same_call = ours.any(|ours| {
        ours.to() == rival.to && ours.value() == rival.value && *ours.input() == rival.input
    });
    Ok(Some(Landing {
        block: block.number,
        block_hash: block.hash,
        tx_hash: rival.hash,
        by: Author::Another { made_same_call },
    }))
}

pub(super) fn decode_unless_cancelling(attempt: &Attempt) -> Option<TxEnvelope> {
    match &attempt.signed {
        SignedPayload::Transaction(bytes) if !attempt.cancels => {
            TxEnvelope::decode_2718_exact(bytes).ok()
        }
        _ => None,
    }
}
