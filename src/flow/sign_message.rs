//! Signs typed data or a message: examine, guard, get consent, journal. Only an order or its cancellation then goes anywhere.

use super::judging::{Judge, Reviewed};
use super::signing::{Consent, Preview, Signing, declined};
use super::{Context, wallets};
use crate::apps::cow::{self, Order};
use crate::apps::permissions::Permission;
use crate::send::{self, Account};
use crate::simulate::{Fork, Simulation, examine};
use crate::store::{Session, SignedMessage};
use crate::types::{Code, Error, Payload, Request, RequestId, Result, Sequel};

pub(super) async fn sign(
    context: &Context,
    session: &Session,
    request: &Request,
    judge: &Judge<'_>,
    consent: &dyn Consent,
    done: &mut Signing,
) -> Result<()> {
    let smart = context.settings.sending.smart_account;
    let proposal = &request.proposal;
    context.require_no_permission(super::review::NO_SIGNATURES)?;
    smart.into_iter().try_for_each(Account::require_signing)?;
    let signer = wallets::signer(context, session)?;
    let from = wallets::sender(context, signer.address(), proposal.chain_id, proposal.from).await?;
    super::review::by_chain(context, std::slice::from_ref(request))?;
    let node = context.networks()?.node(proposal.chain_id)?;
    let examination = examine(node.clone(), from, request).await?;
    let reviewed =
        done.accept(judge.review(Simulation::of_typed_data(&examination), &examination)?)?;
    if let (Payload::TypedData(document), Some(Sequel::PostOrder { app_data })) =
        (&proposal.payload, &proposal.sequel)
    {
        let warning = cow::require_fillable(
            context.networks()?,
            &node,
            &Order::of(document)?,
            from,
            app_data,
        )
        .await?;
        warning
            .iter()
            .for_each(|warning| context.terminal.warn(warning));
    }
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
    let key = signer.unlock(context)?;
    let recorded = {
        let _counting = context.journal.lock()?;
        let cleared = judge.clear(&examination)?.map_err(|findings| {
            done.refuse(Reviewed {
                findings,
                ..reviewed
            })
        })?;
        context.sessions.record_signature(
            session.number,
            &send::sign_message(&cleared, &key, account.as_ref(), session.id)?,
        )
    };
    // If another process got there first, its signature is the outcome.
    let session = context
        .sessions
        .update(session.number, |session| Ok(session.clone()))?;
    done.records.extend(session.signed_as(request.id).cloned());
    if done.records.is_empty() {
        recorded
    } else {
        follow_up(context, &session, request.id, done).await
    }
}

/// Does with a journalled signature what its request says. It runs again whenever the id is signed again.
pub(super) async fn follow_up(
    context: &Context,
    session: &Session,
    id: RequestId,
    done: &mut Signing,
) -> Result<()> {
    for SignedMessage {
        request,
        from,
        signature,
        ..
    } in context.journal.messages(session.id, |own| own == id)?
    {
        let proposal = &request.request.proposal;
        let (Payload::TypedData(document), Some(sequel)) = (&proposal.payload, &proposal.sequel)
        else {
            continue;
        };
        if *sequel == Sequel::KeepPermission {
            let permission = Permission::signed(proposal.chain_id, document, signature)?;
            context.permissions.put(&permission)?;
            done.permission = Some(permission.id());
            continue;
        }
        let networks = context.networks()?;
        let node = context.networks()?.node(proposal.chain_id)?;
        if matches!(sequel, Sequel::PostOrder { .. }) {
            done.order = Some(Order::of(document)?.uid(&node.chain, from)?);
        }
        context.terminal.activity("Posting to the order book");
        cow::deliver(networks, &node, from, (document, sequel), &signature).await.map_err(|error| {
            match error.code {
                Code::Unreachable => Error::new(
                    Code::Pending,
                    format!("{id} is signed, and whether the order book has it is not known: {error}"),
                    format!("Run `aomi tx sign {id}` again. It posts the same signature, so nothing is ordered twice."),
                ),
                _ => error,
            }
        })?;
        if *sequel == Sequel::CancelOrders {
            context
                .terminal
                .note("The order book has taken the cancellation.");
        }
    }
    Ok(())
}
