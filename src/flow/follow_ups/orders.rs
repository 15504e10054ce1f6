//! Follows and cancels signed orders.

use std::sync::Arc;

use alloy::primitives::Address;

use super::{FollowUpError, connection};
use crate::chain::{Chain, Node};
use crate::flow::Task;
use crate::flow::stage::{self, Staged};
use crate::protocol::order_book::{OrderId, OrderState, OrderStatus};
use crate::protocols::registry;
use crate::types::{Error, Payload, Proposal, RequestId, Result, Untrusted};

/// The protocol whose orders these are.
pub fn book_name() -> Result<&'static str> {
    Ok(registry().order_book()?.name())
}

pub async fn list(task: &Task) -> Result<Vec<OrderState>> {
    let node = node_on(task, None).await?;
    let owner = account(task, &node).await?;
    let book = registry().order_book()?;
    book.list(connection(task, &node)?, owner).await
}

/// Each word is an order's id, or the request that holds it.
pub async fn status(task: &Task, words: &[String]) -> Result<Vec<OrderState>> {
    Orders::find(task, words).await?.states(task).await
}

pub async fn cancel(task: &Task, words: &[String], is_on_chain: bool) -> Result<Staged> {
    let orders = Orders::find(task, words).await?;
    let account = account(task, &orders.node).await?;
    if let Some(other) = orders.ids.iter().find(|id| id.owner != account) {
        let owner = other.owner;
        return Err(FollowUpError::NotTheOwner { owner, account }.into());
    }
    if let Some(over) = orders.first_that_is_over(task, is_on_chain).await {
        // Only the book says so, and it must not be able to stop a cancellation on the chain.
        if !is_on_chain {
            return Err(over.into());
        }
        let warning = format!("By the order book, {over}, so this would only cost gas.");
        task.terminal.warn(&warning);
    }

    // The book takes a cancellation only from a plain key.
    if is_on_chain || task.settings.sending.smart_account.is_some() {
        let reply = "Once this is mined, nobody can fill it.";
        let proposals = orders.invalidations(account)?;
        return stage::queue_composed(task, reply.into(), proposals, &[]);
    }
    let reply = "This is free, and only asks the order book: a solver that has the order can still \
                 fill it. --on-chain makes sure.";
    let proposal = orders.cancellation(account)?;
    stage::queue_composed(task, reply.into(), vec![proposal], &[])
}

/// The orders that a command names, all on one chain.
struct Orders {
    node: Arc<Node>,
    ids: Vec<OrderId>,
}

impl Orders {
    async fn find(task: &Task, words: &[String]) -> Result<Self> {
        let book = registry().order_book()?;
        let most = book.most_per_cancellation();
        if words.len() > most {
            return Err(Error::input(
                format!("that is over the limit of {most} orders"),
                "Give fewer at a time.",
            ));
        }
        let mut ids = Vec::new();
        let mut chain_ids = Vec::new();
        for word in words {
            match word.parse::<RequestId>() {
                Ok(request) => {
                    let (chain_id, id) = signed_order(task, request)?;
                    chain_ids.push(chain_id);
                    ids.push(id);
                }
                Err(_) => ids.push(book.parse_id(word)?),
            }
        }
        chain_ids.dedup();
        if chain_ids.len() > 1 {
            return Err(Error::input(
                "these orders are on several chains",
                "Give one chain's at a time.",
            ));
        }
        let node = node_on(task, chain_ids.pop()).await?;
        Ok(Self { node, ids })
    }

    async fn states(&self, task: &Task) -> Result<Vec<OrderState>> {
        let book = registry().order_book()?;
        book.status(connection(task, &self.node)?, &self.ids).await
    }

    /// A book that does not answer says of none that it is over. An order that was cancelled only
    /// in the book is not over on the chain.
    async fn first_that_is_over(&self, task: &Task, is_on_chain: bool) -> Option<FollowUpError> {
        for state in self.states(task).await.ok()? {
            let status = state.status.0;
            let is_over = match status {
                OrderStatus::Fulfilled | OrderStatus::Expired => true,
                OrderStatus::Cancelled => !is_on_chain,
                OrderStatus::Open | OrderStatus::Unknown | OrderStatus::Other(_) => false,
            };
            if is_over {
                let id = state.id.0;
                return Some(FollowUpError::OrderIsOver { id, status });
            }
        }
        None
    }

    fn invalidations(&self, owner: Address) -> Result<Vec<Proposal>> {
        let book = registry().order_book()?;
        let chain = &self.node.chain;
        let mut proposals = Vec::new();
        for id in &self.ids {
            let (call, description) = book.invalidation(chain, id)?;
            proposals.push(propose(chain, owner, Payload::Call(call), description));
        }
        Ok(proposals)
    }

    fn cancellation(&self, owner: Address) -> Result<Proposal> {
        let chain = &self.node.chain;
        let signable = registry().order_book()?.cancellation(chain, &self.ids)?;
        let payload = Payload::TypedData(signable.document);
        let mut proposal = propose(chain, owner, payload, signable.description);
        proposal.follow_up = Some(signable.follow_up);
        Ok(proposal)
    }
}

fn propose(chain: &Chain, owner: Address, payload: Payload, description: String) -> Proposal {
    Proposal::new(chain.id, Some(owner), payload, Untrusted::new(description))
}

/// The chain and the id of the order that this request of the session signed.
fn signed_order(task: &Task, id: RequestId) -> Result<(u64, OrderId)> {
    let networks = task.networks()?;
    let session = task.require_session()?;
    let mut messages = task.engine.journal.messages(session.id, |own| own == id)?;
    let Some(signed) = messages.pop() else {
        return Err(FollowUpError::NotAnOrder { id }.into());
    };
    let proposal = &signed.request.request.proposal;
    let Payload::TypedData(document) = &proposal.payload else {
        return Err(FollowUpError::NotAnOrder { id }.into());
    };
    let chain = networks.chains.find(proposal.chain_id)?;
    let book = registry().order_book()?;
    Ok((chain.id, book.id_of(&chain, document, signed.from)?))
}

/// By default on the session's chain.
async fn node_on(task: &Task, chain_id: Option<u64>) -> Result<Arc<Node>> {
    let networks = task.networks()?;
    let of_session = task.chain_id(&task.session_or_blank()?)?;
    networks.node_or_default(chain_id.or(of_session)).await
}

async fn account(task: &Task, node: &Node) -> Result<Address> {
    let session = task.session_or_blank()?;
    let account = task.account(&session, Some(node.chain.id)).await?;
    account.ok_or_else(Error::no_wallet)
}
