//! Finds the block in which a submission's nonce was used.

use crate::chain::{Header, Node, Query};
use crate::standards::entry_point::{nonce_call, nonce_in};
use crate::store::Submission;
use crate::types::{Code, Error, Result};

/// How far below its simulation's block a nonce is looked for, after a reorganisation.
const DEEPEST_REORG: u64 = 64;

pub(super) async fn is_nonce_used(
    node: &Node,
    submission: &Submission,
    block: u64,
) -> Result<bool> {
    let Some(entry_point) = submission.entry_point else {
        return Ok(node.nonce_at(submission.from, block).await? > submission.nonce);
    };
    let query = Query {
        block: Some(block),
        ..nonce_call(entry_point, submission.from).into()
    };
    let Some(next) = nonce_in(&node.query(query).await?) else {
        let message = format!("the node cannot read the EntryPoint at block {block}");
        return Err(Error::new(Code::Unreachable, message, "Try another node."));
    };
    Ok(next > submission.nonce)
}

/// The first block, up to `head`, at which the nonce is used. It bisects.
pub(super) async fn block_that_used_nonce(
    node: &Node,
    submission: &Submission,
    head: u64,
) -> Result<Option<Header>> {
    let mut unused = submission.after_block.min(head);
    let mut used = head;
    if !is_nonce_used(node, submission, used).await? {
        return Ok(None);
    }
    if is_nonce_used(node, submission, unused).await? {
        unused = unused.saturating_sub(DEEPEST_REORG);
        if is_nonce_used(node, submission, unused).await? {
            return Ok(None);
        }
    }
    while used - unused > 1 {
        let middle = unused + (used - unused) / 2;
        if is_nonce_used(node, submission, middle).await? {
            used = middle;
        } else {
            unused = middle;
        }
    }
    let block = node.block(used).await?;
    Ok(block.filter(|block| block.number == used && !block.transactions.is_empty()))
}
