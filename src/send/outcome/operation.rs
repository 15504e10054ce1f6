//! What became of a UserOperation.

use alloy::primitives::{Address, B256, Log, U256};
use alloy::sol_types::SolEvent;

use super::landing;
use super::search::{block_that_used_nonce, is_nonce_used};
use crate::chain::{Node, Receipt};
use crate::protocols::registry;
use crate::send::bundler::Bundler;
use crate::standards::entry_point::{OperationOutcome, UserOperationEvent, outcomes};
use crate::standards::erc20::{Approval, Transfer};
use crate::store::{Author, Landing, Mined, Payer, Submission};
use crate::types::Result;

/// A range of blocks that public nodes will search for logs.
const LOG_WINDOW: u64 = 500;

/// Until its calldata has been compared.
const ANOTHER: Author = Author::Another {
    made_same_call: false,
};

pub(in crate::send) async fn of_operation(
    node: &Node,
    bundler: Option<&Bundler>,
    submission: &Submission,
    entry_point: Address,
) -> Result<Option<Landing>> {
    let head = node.head().await?.number;
    if !is_nonce_used(node, submission, head).await? {
        return Ok(None);
    }
    let mut found = find_by_bundle(node, bundler, submission, entry_point, head).await?;
    if found.is_none() {
        found = find_by_block(node, submission, entry_point, head).await?;
    }
    if let Some(landing) = &mut found
        && let Author::Another { made_same_call } = &mut landing.by
    {
        *made_same_call = carries_same_calls(node, submission, landing.tx_hash).await;
    }
    Ok(found)
}

/// The account's operation with the submission's nonce, if this bundle ran one.
pub(in crate::send) fn in_bundle(
    submission: &Submission,
    entry_point: Address,
    receipt: &Receipt,
) -> Option<OperationOutcome> {
    let nonce = U256::from(submission.nonce);
    outcomes(entry_point, &receipt.logs)
        .into_iter()
        .find(|outcome| outcome.event.sender == submission.from && outcome.event.nonce == nonce)
}

/// Reads the receipt of the bundle that the logs name, or else the bundler.
async fn find_by_bundle(
    node: &Node,
    bundler: Option<&Bundler>,
    submission: &Submission,
    entry_point: Address,
    head: u64,
) -> Result<Option<Landing>> {
    let mut bundle = bundle_in_logs(node, submission, entry_point, head).await?;
    if bundle.is_none()
        && let Some(bundler) = bundler
    {
        bundle = bundler.bundle_of(submission.latest.hash).await;
    }
    let Some(hash) = bundle else {
        return Ok(None);
    };
    let receipt = node.receipt(hash).await?;
    Ok(receipt.and_then(|receipt| landing_in(submission, entry_point, &receipt)))
}

/// Reads every receipt of the block in which the nonce was used.
async fn find_by_block(
    node: &Node,
    submission: &Submission,
    entry_point: Address,
    head: u64,
) -> Result<Option<Landing>> {
    let Ok(Some(block)) = block_that_used_nonce(node, submission, head).await else {
        return Ok(None);
    };
    let Some(receipts) = node.receipts(&block).await? else {
        return Ok(None);
    };
    for receipt in &receipts {
        if let Some(landing) = landing_in(submission, entry_point, receipt) {
            return Ok(Some(landing));
        }
    }
    // An account can also use up a nonce by calling the EntryPoint, which logs nothing. That is
    // believed only of a block that the node has finished with, and in which the account acted.
    if block.number >= head {
        return Ok(None);
    }
    let own = receipts
        .iter()
        .find(|receipt| receipt.from == submission.from);
    Ok(own.map(|receipt| landing(receipt, ANOTHER)))
}

async fn bundle_in_logs(
    node: &Node,
    submission: &Submission,
    entry_point: Address,
    head: u64,
) -> Result<Option<B256>> {
    let topics = [
        Some(UserOperationEvent::SIGNATURE_HASH),
        None,
        Some(submission.from.into_word()),
    ];
    let start = submission.after_block.min(head);
    let mut logs = node.logs(Some(entry_point), &topics, start..=head).await?;
    if logs.is_none() && head - start > LOG_WINDOW {
        let window = start..=start + LOG_WINDOW;
        logs = node.logs(Some(entry_point), &topics, window).await?;
    }
    // The nonce is the first word of the event's data.
    let nonce = B256::from(U256::from(submission.nonce));
    let logs = logs.unwrap_or_default();
    let own = logs
        .iter()
        .find(|log| log.data.starts_with(nonce.as_slice()));
    Ok(own.map(|log| log.transaction_hash))
}

fn landing_in(submission: &Submission, entry_point: Address, receipt: &Receipt) -> Option<Landing> {
    let outcome = in_bundle(submission, entry_point, receipt)?;
    let event = &outcome.event;
    let Some(attempt) = submission.attempts().find(|one| one.hash == event.hash) else {
        return Some(landing(receipt, ANOTHER));
    };
    let token_fee = match attempt.payer {
        Payer::Token(token) => Some(token_fee(&outcome, token)),
        Payer::Account | Payer::Sponsor => None,
    };
    let mined = Mined {
        attempt: attempt.hash,
        gas_used: event.gasUsed.saturating_to(),
        fee: event.cost,
        token_fee,
        failure: outcome.failure(registry().decoders(), entry_point),
        moved: None,
    };
    Some(landing(receipt, Author::Us(mined)))
}

/// The paymaster's approval is the batch's last call, so what leaves after it is the fee. A batch
/// that failed left no logs, so then all that leaves is the fee.
fn token_fee(outcome: &OperationOutcome, token: Address) -> U256 {
    let event = &outcome.event;
    let mut is_past_the_batch = !event.success;
    let mut fee = U256::ZERO;
    for log in outcome.logs.iter().filter(|log| log.address == token) {
        is_past_the_batch |= approves_paymaster(log, event);
        if is_past_the_batch
            && let Ok(transfer) = Transfer::decode_log(log)
            && transfer.from == event.sender
        {
            fee = fee.saturating_add(transfer.amount);
        }
    }
    fee
}

fn approves_paymaster(log: &Log, event: &UserOperationEvent) -> bool {
    Approval::decode_log(log)
        .is_ok_and(|approval| approval.owner == event.sender && approval.spender == event.paymaster)
}

/// Whether an operation that took the nonce made the same calls. Its calldata lies in the bundle's.
async fn carries_same_calls(node: &Node, submission: &Submission, bundle: B256) -> bool {
    let Ok(Some(bundle)) = node.transaction(bundle).await else {
        return false;
    };
    let mut calls = submission
        .requests
        .iter()
        .filter_map(|queued| queued.request.call());
    calls.all(|call| {
        contains(&bundle.input, call.to.as_slice())
            && contains(&bundle.input, &call.data)
            && contains(&bundle.input, &call.value.to_be_bytes::<32>())
    })
}

fn contains(whole: &[u8], part: &[u8]) -> bool {
    part.is_empty() || whole.windows(part.len()).any(|window| window == part)
}
