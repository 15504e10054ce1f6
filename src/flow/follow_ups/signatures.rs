//! What is done before and after typed data is signed.

use alloy::primitives::{Address, Bytes};

use super::{FollowUpError, connection};
use crate::chain::Node;
use crate::flow::Task;
use crate::flow::sending::Signing;
use crate::protocol::follow_up::{SigningWarning, TypedMessage};
use crate::protocols::registry;
use crate::standards::permissions::Permission;
use crate::store::Session;
use crate::types::{Code, Error, FollowUp, Payload, Proposal, RequestId, Result};

/// Refuses a signature that its protocol could not use.
pub(in crate::flow) async fn check(
    task: &Task,
    node: &Node,
    proposal: &Proposal,
    from: Address,
) -> Result<()> {
    let Some(message) = message_in(proposal, from) else {
        return Ok(());
    };
    let Some(follow_up) = registry().signature_follow_up(message.follow_up) else {
        return Ok(());
    };
    let caveat = follow_up.check(connection(task, node)?, message).await?;
    if let Some(SigningWarning { problem, remedy }) = caveat {
        let warning = format!("{problem}: aomi chat \"{remedy}\"");
        task.terminal.warn(&warning);
    }
    Ok(())
}

/// Does with a journalled signature what its request says. It runs again whenever the id is signed
/// again.
pub(in crate::flow) async fn follow_up(
    task: &Task,
    session: &Session,
    id: RequestId,
    done: &mut Signing,
) -> Result<()> {
    for signed in task.engine.journal.messages(session.id, |own| own == id)? {
        let proposal = &signed.request.request.proposal;
        let Some(message) = message_in(proposal, signed.from) else {
            continue;
        };
        let chain_id = proposal.chain_id;
        let signature = &signed.signature;
        match message.follow_up {
            FollowUp::KeepPermission => {
                let permission = Permission::signed(chain_id, message.document, signature.clone())?;
                task.engine.permissions.put(&permission)?;
                done.permission = Some(permission.id());
            }
            FollowUp::PostOrder { .. } => {
                let node = task.networks()?.node(chain_id)?;
                let book = registry().order_book()?;
                let order = book.id_of(&node.chain, message.document, signed.from)?;
                done.order = Some(order.to_string());
                post(task, &node, id, message, signature).await?;
            }
            FollowUp::CancelOrders => {
                let node = task.networks()?.node(chain_id)?;
                post(task, &node, id, message, signature).await?;
                let note = "The order book has taken the cancellation.";
                task.terminal.note(note);
            }
        }
    }
    Ok(())
}

/// `None` unless the request is typed data with a follow-up.
fn message_in(proposal: &Proposal, signer: Address) -> Option<TypedMessage<'_>> {
    let Payload::TypedData(document) = &proposal.payload else {
        return None;
    };
    Some(TypedMessage {
        document,
        follow_up: proposal.follow_up.as_ref()?,
        signer,
    })
}

async fn post(
    task: &Task,
    node: &Node,
    id: RequestId,
    message: TypedMessage<'_>,
    signature: &Bytes,
) -> Result<()> {
    task.terminal.activity("Posting to the order book");
    tracing::debug!(%id, "posting a signature");
    let posted = registry()
        .post_signature(task.networks()?, node, message, signature)
        .await;
    match posted {
        Err(source) if source.code == Code::Unreachable => {
            let delivery = source.delivery;
            let error = Error::from(FollowUpError::PostUnconfirmed { id, source });
            Err(error.with_delivery(delivery))
        }
        posted => posted,
    }
}
