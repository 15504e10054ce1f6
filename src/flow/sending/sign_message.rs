//! Signs typed data or a message: examine, judge, get consent, journal. Only an order or its
//! cancellation then goes anywhere.

use std::slice;
use std::sync::Arc;

use alloy::primitives::Address;

use super::batches::require_given_chain;
use super::checkpoints::Checkpoints;
use super::command::SignCommand;
use super::consent::{self, Preview};
use super::history;
use super::review::NO_SIGNATURES;
use super::reviewer::Reviewer;
use crate::account::{MessageAccount, ResolvedAccount};
use crate::chain::Node;
use crate::flow::follow_ups::signatures;
use crate::flow::{Task, wallets};
use crate::send;
use crate::signer::require_support;
use crate::simulate::{Fork, Simulation, examine};
use crate::store::{SignedMessage, Version};
use crate::types::{Request, Result, Timestamp};

pub(super) async fn sign_message(
    command: &mut SignCommand<'_>,
    reviewer: &Reviewer<'_>,
    request: &Request,
) -> Result<()> {
    let task = command.task;
    let proposal = &request.proposal;
    task.require_no_permission(NO_SIGNATURES)?;
    if let Some(smart) = task.settings.sending.smart_account {
        MessageAccount::require_erc1271(smart)?;
    }
    let signer = wallets::signer(task, &command.session)?;
    let from = wallets::sender(task, signer.address(), proposal.chain_id, proposal.from).await?;
    require_given_chain(task, slice::from_ref(request))?;

    let node = task.networks()?.node(proposal.chain_id)?;
    let examination = examine(node.clone(), from, request).await?;
    history::refresh(task, examination.evidence()).await;
    let reviewed = reviewer.review(Simulation::of_typed_data(&examination), &examination)?;
    let reviewed = command.report.accept(reviewed)?;
    signatures::check(task, &node, proposal, from).await?;
    let account = message_account(task, node, from, signer.address()).await?;
    require_support(
        &*signer,
        send::message_request(&examination, &account)?.kind(),
    )?;

    let preview = Preview {
        reviewed: reviewed.clone(),
        plan: None,
    };
    consent::require(command.consent, &[preview]).await?;
    signer.unlock().await?;

    let session = &command.session;
    let mut checkpoints = Checkpoints {
        reviewer,
        reviewed: &reviewed,
        report: &mut command.report,
    };
    let (cleared, reservation) = checkpoints.reserve(&examination)?;
    let signature = send::sign_message(&cleared, &*signer, &account).await?;
    let recorded = checkpoints.commit(&examination, reservation, |clearance, _lock| {
        let message = SignedMessage {
            format_version: Version::default(),
            session: session.id,
            request: request.clone().into(),
            from,
            digest: examination.digest(),
            signature,
            signed_at: Timestamp::now(),
            spending: clearance.spending.clone(),
            review: clearance.review.clone(),
        };
        // A failure to record is looked at below, since it may mean that the request is signed.
        Ok(task
            .engine
            .sessions
            .record_signature(session.number, &message))
    })?;
    report_signature(command, request, recorded).await
}

async fn message_account(
    task: &Task,
    node: Arc<Node>,
    from: Address,
    owner: Address,
) -> Result<MessageAccount> {
    let Some(smart) = task.settings.sending.smart_account else {
        return Ok(MessageAccount::Plain);
    };
    let mut fork = Fork::open(node).await?;
    let account = ResolvedAccount::smart(&mut fork, from, owner, smart).await?;
    Ok(MessageAccount::Smart(account))
}

/// If another process recorded a signature first, that one is the outcome.
async fn report_signature(
    command: &mut SignCommand<'_>,
    request: &Request,
    recorded: Result<()>,
) -> Result<()> {
    let task = command.task;
    let sessions = &task.engine.sessions;
    // An update writes what the journal holds into the session's file.
    let session = sessions.update(command.session.number, |session| Ok(session.clone()))?;
    let Some(signed) = session.signed_as(request.id) else {
        return recorded;
    };
    command.report.records.push(signed.clone());
    signatures::follow_up(task, &session, request.id, &mut command.report).await
}
