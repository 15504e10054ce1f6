//! Runs an operation through the real EntryPoint, as a bundler would.
//!
//! The guard judges the account's call alone, where no fee blurs the effects. This run then shows
//! that validation passes, that the gas suffices, and that nothing but the fee comes on top.

use alloy::primitives::{Address, U256};

use super::tracer::StandIn;
use super::world::Attempt;
use super::{Approval, Change, Effects, Fork, OperationFailure, Rehearsal, SimulationError};
use crate::protocols::registry;
use crate::standards::entry_point::{Operation, Outcome, outcomes};
use crate::types::{Asset, Code, Error, Result, list_ids};

/// Any address that is nobody's.
const BUNDLER: Address = Address::repeat_byte(0x43);

/// What an operation did beyond the rehearsal of its call.
pub struct Bundled {
    rehearsal: Rehearsal,
    operation: Operation,
    pub outcome: Outcome,
    /// Each of the account's balances that ends lower: `before` is where the rehearsal left it.
    charges: Vec<Change>,
}

impl Bundled {
    pub fn charge(&self, asset: Asset) -> U256 {
        self.charges
            .iter()
            .find(|charge| charge.token.asset == asset)
            .map_or(U256::ZERO, Change::loss)
    }

    /// The rehearsal of the whole operation, if it costs the account no more than `max` of `asset`.
    pub fn within(self, asset: Asset, max: U256) -> Result<Rehearsal> {
        if let Some(charge) = self
            .charges
            .iter()
            .find(|charge| charge.token.asset != asset || charge.loss() > max)
        {
            let cause = format!(
                "sent as an operation, this takes {charge} from the account that was not agreed to"
            );
            return Err(unfit(cause));
        }
        let mut rehearsal = self.rehearsal;
        rehearsal.operation = Some(self.operation);
        Ok(rehearsal)
    }
}

/// The operation carries the stand-in's signature, and `rehearsal` is that of its call.
pub async fn bundle(
    fork: &mut Fork,
    rehearsal: Rehearsal,
    operation: Operation,
    stand_in: StandIn,
) -> Result<Bundled> {
    let sender = operation.sender;
    let entry_point = operation.entry_point.address;
    let call = operation.bundle(BUNDLER);
    let draft = rehearsal
        .transactions()
        .first()
        .map(|rehearsed| &rehearsed.draft);
    let draft = draft
        .filter(|draft| draft.call.data == operation.call_data && draft.setup == operation.setup);
    let draft =
        draft.ok_or_else(|| unfit("the operation is not the one that was simulated".into()))?;
    let (outcome, effects) = fork
        .run(|world| {
            let mut before = world.clone();
            let delegation = operation.setup.delegate().map(|code| (sender, code));
            let run = world.transact(&Attempt {
                delegation,
                stand_in: Some(stand_in),
                ..world.attempt(BUNDLER, &call)
            })?;
            let outcome = outcomes(entry_point, &run.logs)
                .pop()
                .filter(|outcome| outcome.event.hash == operation.hash());
            let failed = |reason, failure| SimulationError::OperationFailed {
                ids: list_ids(draft.queued().map(|request| request.id)),
                reason,
                failure: Box::new(failure),
            };
            if let Some(reason) = run.failure {
                return Err(failed(reason, OperationFailure::BundleReverted(run.output)).into());
            }
            if let Some(outcome) = &outcome
                && let Some(reason) = outcome.failure(registry().decoders(), entry_point)
            {
                return Err(failed(reason, OperationFailure::Unsuccessful(outcome.clone())).into());
            }
            let outcome = outcome
                .ok_or_else(|| unfit(format!("{entry_point} does not behave as an EntryPoint")))?;
            Ok((
                outcome,
                Effects::read(&mut before, world, sender, 0, &[&run.frames]),
            ))
        })
        .await?;
    let rehearsed = &rehearsal.evidence().overall;
    let terms = |one: &Approval| (one.kind, one.token.asset, one.spender, one.granted);
    if effects
        .grants()
        .any(|grant| rehearsed.grants().all(|known| terms(known) != terms(grant)))
    {
        return Err(unfit(
            "sent as an operation, this grants approvals that its calls do not".into(),
        ));
    }
    let mut charges = shortfalls(rehearsed, &effects, sender);
    // The account's deposit reads like a token. It pays first, within the operation's own maximum.
    charges.retain(|charge| {
        operation.paymaster.is_some() || charge.token.asset != Asset::Contract(entry_point)
    });
    Ok(Bundled {
        rehearsal,
        operation,
        outcome,
        charges,
    })
}

/// Both sets of effects start from the same state.
fn shortfalls(expected: &Effects, actual: &Effects, owner: Address) -> Vec<Change> {
    let end = |effects: &Effects, like: &Change| {
        let change = effects
            .changes_of(owner)
            .find(|one| (one.token.asset, one.id) == (like.token.asset, like.id));
        change.map_or(like.before, |change| change.after)
    };
    let both = expected.changes_of(owner).chain(actual.changes_of(owner));
    both.map(|one| Change {
        before: end(expected, one),
        after: end(actual, one),
        ..one.clone()
    })
    .filter(Change::is_loss)
    .collect()
}

fn unfit(cause: String) -> Error {
    Error::new(
        Code::SimulationFailed,
        cause,
        "Nothing was signed. Check the paymaster and the contracts that it calls.",
    )
}
