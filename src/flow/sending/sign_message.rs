//! Signs typed data or a message: examine, guard, get consent, journal. Only an order or its cancellation then goes anywhere.

use super::judging::{Judge, Reviewed};
use super::signing::{Consent, Preview, Signing, declined};
use crate::flow::follow_ups::signatures;
use crate::flow::{Task, wallets};
use crate::send::{self, Account};
use crate::simulate::{Fork, Simulation, examine};
use crate::store::Session;
use crate::types::{Request, Result};

pub(in crate::flow) async fn sign(
    task: &Task,
    session: &Session,
    request: &Request,
    judge: &Judge<'_>,
    consent: &dyn Consent,
    done: &mut Signing,
) -> Result<()> {
    let smart = task.settings.sending.smart_account;
    let proposal = &request.proposal;
    task.require_no_permission(super::review::NO_SIGNATURES)?;
    smart.into_iter().try_for_each(Account::require_signing)?;
    let signer = wallets::signer(task, session)?;
    let from = wallets::sender(task, signer.address(), proposal.chain_id, proposal.from).await?;
    super::review::by_chain(task, std::slice::from_ref(request))?;
    let node = task.networks()?.node(proposal.chain_id)?;
    let examination = examine(node.clone(), from, request).await?;
    let reviewed =
        done.accept(judge.review(Simulation::of_typed_data(&examination), &examination)?)?;
    signatures::check(task, &node, proposal, from).await?;
    let account = match smart {
        Some(smart) => {
            Some(Account::smart(&mut Fork::open(node).await?, from, signer.address(), smart).await?)
        }
        None => None,
    };
    if !consent.obtain(&[Preview {
        reviewed: reviewed.clone(),
        plan: None,
    }]) {
        return Err(declined());
    }
    let key = signer.unlock(task)?;
    let recorded = {
        let _counting = task.engine.journal.lock()?;
        let cleared = judge.clear(&examination)?.map_err(|findings| {
            done.refuse(Reviewed {
                findings,
                ..reviewed
            })
        })?;
        task.engine.sessions.record_signature(
            session.number,
            &send::sign_message(&cleared, &key, account.as_ref(), session.id)?,
        )
    };
    // If another process got there first, its signature is the outcome.
    let session = task
        .engine
        .sessions
        .update(session.number, |session| Ok(session.clone()))?;
    done.records.extend(session.signed_as(request.id).cloned());
    if done.records.is_empty() {
        recorded
    } else {
        signatures::follow_up(task, &session, request.id, done).await
    }
}
