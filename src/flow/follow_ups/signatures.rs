//! What is done before and after typed data is signed.

use alloy::primitives::Address;

use crate::chain::Node;
use crate::flow::Task;
use crate::flow::sending::Signing;
use crate::protocols::cow::{self, Order};
use crate::standards::permissions::Permission;
use crate::store::{Session, SignedMessage};
use crate::types::{Code, Error, FollowUp, Payload, Proposal, RequestId, Result};

/// Refuses a signature that its protocol could not use.
pub(in crate::flow) async fn check(
    task: &Task,
    node: &Node,
    proposal: &Proposal,
    from: Address,
) -> Result<()> {
    if let (Payload::TypedData(document), Some(FollowUp::PostOrder { app_data })) =
        (&proposal.payload, &proposal.follow_up)
    {
        let warning = cow::require_fillable(
            task.networks()?,
            node,
            &Order::of(document)?,
            from,
            app_data,
        )
        .await?;
        warning
            .iter()
            .for_each(|warning| task.terminal.warn(warning));
    }
    Ok(())
}

/// Does with a journalled signature what its request says. It runs again whenever the id is signed again.
pub(in crate::flow) async fn follow_up(
    task: &Task,
    session: &Session,
    id: RequestId,
    done: &mut Signing,
) -> Result<()> {
    for SignedMessage {
        request,
        from,
        signature,
        ..
    } in task.engine.journal.messages(session.id, |own| own == id)?
    {
        let proposal = &request.request.proposal;
        let (Payload::TypedData(document), Some(follow_up)) =
            (&proposal.payload, &proposal.follow_up)
        else {
            continue;
        };
        if *follow_up == FollowUp::KeepPermission {
            let permission = Permission::signed(proposal.chain_id, document, signature)?;
            task.engine.permissions.put(&permission)?;
            done.permission = Some(permission.id());
            continue;
        }
        let networks = task.networks()?;
        let node = task.networks()?.node(proposal.chain_id)?;
        if matches!(follow_up, FollowUp::PostOrder { .. }) {
            done.order = Some(Order::of(document)?.uid(&node.chain, from)?.to_string());
        }
        task.terminal.activity("Posting to the order book");
        cow::deliver(networks, &node, from, (document, follow_up), &signature).await.map_err(|error| {
            match error.code {
                Code::Unreachable => Error::new(
                    Code::Pending,
                    format!("{id} is signed, and whether the order book has it is not known: {error}"),
                    format!("Run `aomi tx sign {id}` again. It posts the same signature, so nothing is ordered twice."),
                ),
                _ => error,
            }
        })?;
        if *follow_up == FollowUp::CancelOrders {
            task.terminal
                .note("The order book has taken the cancellation.");
        }
    }
    Ok(())
}
