//! Reads off the chain what used a submission's nonce. Only proof counts: receipts and logs lag,
//! so the absence of one never means that something did not run.

use alloy::consensus::{Transaction, TxEnvelope};
use alloy::eips::Decodable2718;
use alloy::primitives::{Address, B256, Log, U256};
use alloy::sol_types::SolEvent;

use super::bundler::Bundler;
use crate::chain::{Header, Node, Query, Receipt};
use crate::protocols::registry;
use crate::standards::entry_point::{Outcome, UserOperationEvent, nonce_call, nonce_in, outcomes};
use crate::standards::erc20::{Approval, Transfer};
use crate::store::{Attempt, Author, Landing, Mined, Payer, Sealed, Submission};
use crate::types::{Code, Error, Result, Untrusted};

/// How far below its simulation's block a nonce is looked for, after a reorganisation.
const DEEPEST_REORG: u64 = 64;
/// A range of blocks that public nodes will search for logs.
const LOG_WINDOW: u64 = 500;

pub(super) async fn of_transaction(
    node: &Node,
    submission: &Submission,
) -> Result<Option<Landing>> {
    for attempt in submission.attempts() {
        if let Some(receipt) = node.receipt(attempt.hash).await? {
            let failure = (!receipt.succeeded()).then(Untrusted::default);
            let mined = Mined {
                attempt: attempt.hash,
                gas_used: receipt.gas_used,
                fee: receipt.fee(),
                token_fee: None,
                failure,
            };
            return Ok(Some(landing(&receipt, Author::Us(mined))));
        }
    }
    // A node without that much history cannot say, which leaves it pending.
    Ok(rival_transaction(node, submission)
        .await
        .unwrap_or_default())
}

/// The count of an account's transactions only points to a block: nodes misreport it while they
/// build the next one. The proof is the transaction in that block that used the nonce.
async fn rival_transaction(node: &Node, submission: &Submission) -> Result<Option<Landing>> {
    let is_used =
        async |block: u64| Ok(node.nonce_at(submission.from, block).await? > submission.nonce);
    let block = block_that_used(node, submission, node.head().await?.number, is_used).await?;
    let is_ours = |block: &Header| {
        submission
            .attempts()
            .any(|attempt| block.transactions.contains(&attempt.hash))
    };
    let Some(block) = block.filter(|block| !is_ours(block)) else {
        return Ok(None);
    };
    let rival = node
        .taker(block.number, submission.from, submission.nonce)
        .await?;
    let Some(rival) = rival.filter(|rival| block.transactions.contains(&rival.hash)) else {
        return Ok(None);
    };
    let is_same = |attempt: &Attempt| {
        let Sealed::Transaction(bytes) = &attempt.signed else {
            return false;
        };
        let ours = TxEnvelope::decode_2718_exact(bytes)
            .ok()
            .filter(|_| !attempt.cancels);
        ours.is_some_and(|ours| {
            (ours.to(), ours.value(), ours.input()) == (rival.to, rival.value, &rival.input)
        })
    };
    let by = Author::Another {
        made_same_call: submission.attempts().any(is_same),
    };
    Ok(Some(Landing {
        block: block.number,
        block_hash: block.hash,
        tx_hash: rival.hash,
        by,
    }))
}

/// Whether an operation that took the nonce made the same calls. Its calldata lies in the bundle's.
pub(super) async fn has_twin(node: &Node, submission: &Submission, bundle: B256) -> bool {
    let Ok(Some(sent)) = node.transaction(bundle).await else {
        return false;
    };
    let calls = submission
        .requests
        .iter()
        .filter_map(|queued| queued.request.call());
    let holds = |part: &[u8]| {
        part.is_empty() || sent.input.windows(part.len()).any(|window| window == part)
    };
    calls.into_iter().all(|call| {
        holds(call.to.as_slice()) && holds(&call.data) && holds(&call.value.to_be_bytes::<32>())
    })
}

pub(super) async fn of_operation(
    node: &Node,
    bundler: Option<&Bundler>,
    submission: &Submission,
    entry_point: Address,
) -> Result<Option<Landing>> {
    let is_used = async |block: u64| {
        let query = Query {
            block: Some(block),
            ..nonce_call(entry_point, submission.from).into()
        };
        let next = nonce_in(&node.query(query).await?).ok_or_else(|| {
            Error::new(
                Code::Unreachable,
                format!("the node cannot read the EntryPoint at block {block}"),
                "Try another node.",
            )
        })?;
        Ok(next > submission.nonce)
    };
    let head = node.head().await?.number;
    if !is_used(head).await? {
        return Ok(None);
    }
    let mut lead = bundle_in_logs(node, submission, entry_point, head).await?;
    if let Some(bundler) = bundler.filter(|_| lead.is_none()) {
        lead = bundler.bundle_of(submission.latest.hash).await;
    }
    if let Some(hash) = lead
        && let Some(found) = node
            .receipt(hash)
            .await?
            .and_then(|receipt| in_bundle(submission, entry_point, &receipt))
    {
        return Ok(Some(found));
    }
    let Ok(Some(block)) = block_that_used(node, submission, head, is_used).await else {
        return Ok(None);
    };
    let Some(receipts) = node.receipts(&block).await? else {
        return Ok(None);
    };
    // An account can also use up a nonce by calling the EntryPoint, which logs nothing. That is believed
    // only of a block that the node has finished with, and in which the account acted.
    let by = Author::Another {
        made_same_call: false,
    };
    let own = receipts
        .iter()
        .find(|receipt| receipt.from == submission.from)
        .filter(|_| block.number < head);
    let silent = own.map(|receipt| landing(receipt, by));
    Ok(receipts
        .iter()
        .find_map(|receipt| in_bundle(submission, entry_point, receipt))
        .or(silent))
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
        logs = node
            .logs(Some(entry_point), &topics, start..=start + LOG_WINDOW)
            .await?;
    }
    let has_nonce =
        |data: &[u8]| data.get(..32) == Some(B256::from(U256::from(submission.nonce)).as_slice());
    Ok(logs
        .into_iter()
        .flatten()
        .find(|log| has_nonce(&log.data))
        .map(|log| log.transaction_hash))
}

/// The account's operation with the submission's nonce, if this bundle ran one.
pub(super) fn outcome_in(
    submission: &Submission,
    entry_point: Address,
    receipt: &Receipt,
) -> Option<Outcome> {
    let slot = (submission.from, U256::from(submission.nonce));
    outcomes(entry_point, &receipt.logs)
        .into_iter()
        .find(|one| (one.event.sender, one.event.nonce) == slot)
}

fn in_bundle(submission: &Submission, entry_point: Address, receipt: &Receipt) -> Option<Landing> {
    let outcome = outcome_in(submission, entry_point, receipt)?;
    let ours = submission
        .attempts()
        .find(|attempt| attempt.hash == outcome.event.hash)
        .map(|attempt| Mined {
            attempt: attempt.hash,
            gas_used: outcome.event.gasUsed.saturating_to(),
            fee: outcome.event.cost,
            token_fee: if let Payer::Token(token) = attempt.payer {
                Some(token_fee(&outcome, token))
            } else {
                None
            },
            failure: outcome.failure(registry().decoders(), entry_point),
        });
    Some(landing(
        receipt,
        ours.map_or(
            Author::Another {
                made_same_call: false,
            },
            Author::Us,
        ),
    ))
}

/// The paymaster's approval is the batch's last call, so what leaves after it is the fee.
fn token_fee(Outcome { event, logs }: &Outcome, token: Address) -> U256 {
    let is_approval = |log: &&Log| {
        Approval::decode_log(log)
            .is_ok_and(|one| (one.owner, one.spender) == (event.sender, event.paymaster))
    };
    let after = logs
        .iter()
        .filter(|log| log.address == token)
        .skip_while(|log| event.success && !is_approval(log));
    let paid = after
        .filter_map(|log| Transfer::decode_log(log).ok())
        .filter(|transfer| transfer.from == event.sender);
    paid.fold(U256::ZERO, |sum, transfer| {
        sum.saturating_add(transfer.amount)
    })
}

fn landing(receipt: &Receipt, by: Author) -> Landing {
    Landing {
        block: receipt.block_number,
        block_hash: receipt.block_hash,
        tx_hash: receipt.transaction_hash,
        by,
    }
}

/// The first block, up to `head`, at which the nonce is used.
async fn block_that_used(
    node: &Node,
    submission: &Submission,
    head: u64,
    is_used: impl AsyncFn(u64) -> Result<bool>,
) -> Result<Option<Header>> {
    let mut unused = submission.after_block.min(head);
    let mut used = head;
    if !is_used(used).await? {
        return Ok(None);
    }
    if is_used(unused).await? {
        unused = unused.saturating_sub(DEEPEST_REORG);
        if is_used(unused).await? {
            return Ok(None);
        }
    }
    while used - unused > 1 {
        let middle = unused + (used - unused) / 2;
        if is_used(middle).await? {
            used = middle
        } else {
            unused = middle
        }
    }
    Ok(node
        .block(used)
        .await?
        .filter(|block| block.number == used && !block.transactions.is_empty()))
}
