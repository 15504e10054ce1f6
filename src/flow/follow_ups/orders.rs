//! Follows and cancels CoW orders.

use std::sync::Arc;

use alloy::primitives::Address;

use crate::chain::Node;
use crate::flow::Task;
use crate::flow::stage::{self, Staged};
use crate::protocols::cow::{self, Order, OrderState, Uid};
use crate::types::{Code, Error, FollowUp, Payload, Proposal, RequestId, Result, Untrusted};

/// The book takes no more in one cancellation.
const MOST_ORDERS: usize = 128;

/// Each word is an order's id, or the request that holds it.
async fn find(task: &Task, words: &[String]) -> Result<(Arc<Node>, Vec<Uid>)> {
    if words.len() > MOST_ORDERS {
        return Err(Error::input(
            format!("that is over the limit of {MOST_ORDERS} orders"),
            "Give fewer at a time.",
        ));
    }
    let networks = task.networks()?;
    let mut uids = Vec::new();
    let mut chains = Vec::new();
    for word in words {
        let Ok(id) = word.parse::<RequestId>() else {
            uids.push(word.parse()?);
            continue;
        };
        let signed = task
            .engine
            .journal
            .messages(task.require_session()?.id, |own| own == id)?
            .pop();
        let unsigned = || {
            Error::new(
                Code::UnknownRequest,
                format!("{id} is not a signed order"),
                "`aomi tx list` shows what is signed. `aomi tx reject` drops what is not.",
            )
        };
        let signed = signed.ok_or_else(unsigned)?;
        let Proposal {
            payload: Payload::TypedData(document),
            chain_id,
            ..
        } = &signed.request.request.proposal
        else {
            return Err(unsigned());
        };
        uids.push(Order::of(document)?.uid(&*networks.chains.find(chain_id)?, signed.from)?);
        chains.push(*chain_id);
    }
    if chains.iter().any(|chain| Some(chain) != chains.first()) {
        return Err(Error::input(
            "these orders are on several chains",
            "Give one chain's at a time.",
        ));
    }
    Ok((
        networks
            .node_or_default(chains.pop().or(task.chain_id(&task.session_or_blank()?)?))
            .await?,
        uids,
    ))
}

async fn account(task: &Task, node: &Node) -> Result<Address> {
    task.account(&task.session_or_blank()?, Some(node.chain.id))
        .await?
        .ok_or_else(Error::no_wallet)
}

pub async fn list(task: &Task) -> Result<Vec<OrderState>> {
    let (node, _) = find(task, &[]).await?;
    cow::list(task.networks()?, &node, account(task, &node).await?).await
}

pub async fn status(task: &Task, words: &[String]) -> Result<Vec<OrderState>> {
    let (node, uids) = find(task, words).await?;
    cow::standings(task.networks()?, &node, &uids).await
}

pub async fn cancel(task: &Task, words: &[String], is_on_chain: bool) -> Result<Staged> {
    let (node, uids) = find(task, words).await?;
    let chain = &node.chain;
    let owner = account(task, &node).await?;
    if let Some(uid) = uids.iter().find(|uid| uid.owner() != owner) {
        let cause = format!(
            "that order is {}'s, and the account is {owner}",
            uid.owner()
        );
        return Err(Error::new(
            Code::WrongKey,
            cause,
            "Use its owner's key, with the --account that placed it.",
        ));
    }
    // Only the book says so, and it must not be able to stop a cancellation on the chain.
    let standings = cow::standings(task.networks()?, &node, &uids)
        .await
        .unwrap_or_default();
    let is_over = |one: &&OrderState| {
        ["fulfilled", "expired"].contains(&one.status.as_str())
            || (one.status == "cancelled" && !is_on_chain)
    };
    if let Some(over) = standings.iter().find(is_over) {
        let cause = format!("the order {} is {} already", over.uid, over.status);
        match is_on_chain {
            true => task.terminal.warn(&format!(
                "By the order book, {cause}, so this would only cost gas."
            )),
            false => {
                return Err(Error::new(
                    Code::TooLate,
                    cause,
                    "Nothing was queued. `aomi order status` shows what it did.",
                ));
            }
        }
    }
    let propose =
        |payload, what: String| Proposal::new(chain.id, Some(owner), payload, Untrusted::new(what));
    let short = |uid: &Uid| format!("0x{}…", alloy::hex::encode(&uid.0[..6]));
    // The book takes a cancellation only from a plain key.
    let (reply, proposals) = match is_on_chain || task.settings.sending.smart_account.is_some() {
        true => {
            let invalidate = |uid: &Uid| {
                Ok(propose(
                    Payload::Call(cow::invalidation(chain, *uid)?),
                    format!("Cancel the CoW order {} on the chain", short(uid)),
                ))
            };
            (
                "Once this is mined, nobody can fill it.",
                uids.iter().map(invalidate).collect::<Result<_>>()?,
            )
        }
        false => {
            let what = format!(
                "Cancel the CoW order(s) {}",
                uids.iter().map(short).collect::<Vec<_>>().join(" ")
            );
            let proposal = Proposal {
                follow_up: Some(FollowUp::CancelOrders),
                ..propose(Payload::TypedData(cow::cancellation(chain, &uids)?), what)
            };
            (
                "This is free, and only asks the order book: a solver that has the order can still fill it. --on-chain makes sure.",
                vec![proposal],
            )
        }
    };
    stage::own(task, reply.into(), proposals, &[])
}
