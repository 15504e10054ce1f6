//! Runs an operation through the real EntryPoint, as a bundler would.
//!
//! The guard judges the account's call alone, where no fee blurs the effects. This run then shows
//! that validation passes, that the gas suffices, and that nothing but the fee comes on top.

use alloy::primitives::{Address, U256};

use super::change::Change;
use super::checks;
use super::effects::Effects;
use super::error::{OperationFailure, SimulationError};
use super::fork::Fork;
use super::rehearsal::{Draft, Rehearsal};
use super::tracer::StandIn;
use super::world::{TxResult, UnsignedAuthorization, UnsignedTx, World};
use crate::protocols::registry;
use crate::standards::entry_point::{Operation, OperationOutcome, outcomes};
use crate::types::{Asset, Code, Error, Result, Untrusted};

/// What an operation did beyond the rehearsal of its call.
pub struct Bundled {
    rehearsal: Rehearsal,
    operation: Operation,
    pub outcome: OperationOutcome,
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
        for charge in &self.charges {
            if charge.token.asset != asset || charge.loss() > max {
                return Err(mismatch(format!(
                    "sent as an operation, this takes {charge} from the account \
                     that was not agreed to"
                )));
            }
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
    let Some(draft) = draft_of(&rehearsal, &operation) else {
        return Err(mismatch("the operation is not the one that was simulated"));
    };
    let (outcome, actual) = fork
        .run(|world| run_operation(world, draft, &operation, stand_in))
        .await?;

    let rehearsed = &rehearsal.evidence().overall;
    for grant in actual.grants() {
        if !rehearsed.grants().any(|known| known.grants_same_as(grant)) {
            let message = "sent as an operation, this grants approvals that its calls do not";
            return Err(mismatch(message));
        }
    }
    let mut charges = shortfalls(rehearsed, &actual, operation.sender);
    if operation.paymaster.is_none() {
        // The account's deposit in the EntryPoint reads like a token. It pays first, within the
        // operation's own maximum.
        let deposit = Asset::Contract(operation.entry_point.address);
        charges.retain(|charge| charge.token.asset != deposit);
    }
    Ok(Bundled {
        rehearsal,
        operation,
        outcome,
        charges,
    })
}

/// The rehearsed call, if it is this operation's.
fn draft_of<'r>(rehearsal: &'r Rehearsal, operation: &Operation) -> Option<&'r Draft> {
    let draft = &rehearsal.transactions().first()?.draft;
    let is_same = draft.call.data == operation.call_data && draft.setup == operation.setup;
    is_same.then_some(draft)
}

fn run_operation(
    world: &mut World<'_>,
    draft: &Draft,
    operation: &Operation,
    stand_in: StandIn,
) -> Result<(OperationOutcome, Effects)> {
    let account = operation.sender;
    let Some(bundler) = draft.bundler else {
        return Err(mismatch("what was simulated is no operation"));
    };
    world.add_bundler(bundler);
    checks::prepare(world, draft.carried_checks())?;
    let mut before = world.clone();
    let handle_ops = operation.bundle(bundler);
    let tx = world.plain_tx(bundler, &handle_ops);
    let with_tip = tx.gas_price.saturating_add(operation.tip);
    let result = world.transact(&UnsignedTx {
        authorization: UnsignedAuthorization::setting(account, operation.setup.delegate()),
        stand_in: Some(stand_in),
        gas_price: with_tip.min(operation.max_fee),
        ..tx
    })?;
    let outcome = successful_outcome(draft, operation, &result)?;
    let effects = Effects::read(&mut before, world, account, 0, &[&result.frames]);
    Ok((outcome, effects))
}

/// What the EntryPoint's events say of the operation, if they say that it succeeded.
fn successful_outcome(
    draft: &Draft,
    operation: &Operation,
    result: &TxResult,
) -> Result<OperationOutcome> {
    if let Some(reason) = &result.failure {
        let failure = OperationFailure::BundleReverted(result.output.clone());
        return Err(operation_failed(draft, reason.clone(), failure));
    }
    let entry_point = operation.entry_point.address;
    let last = outcomes(entry_point, &result.logs).pop();
    let Some(outcome) = last.filter(|outcome| outcome.event.hash == operation.hash()) else {
        let message = format!("{entry_point} does not behave as an EntryPoint");
        return Err(mismatch(message));
    };
    if let Some(reason) = outcome.failure(registry().decoders(), entry_point) {
        let failure = OperationFailure::Unsuccessful(outcome);
        return Err(operation_failed(draft, reason, failure));
    }
    Ok(outcome)
}

/// The account's balances that end lower than expected. Both effects start from the same state.
pub(super) fn shortfalls(expected: &Effects, actual: &Effects, account: Address) -> Vec<Change> {
    let expected_changes = expected.changes_of(account);
    let mut shortfalls = Vec::new();
    for change in expected_changes.chain(actual.changes_of(account)) {
        let difference = Change {
            before: final_balance(expected, change),
            after: final_balance(actual, change),
            ..change.clone()
        };
        if difference.is_loss() {
            shortfalls.push(difference);
        }
    }
    shortfalls
}

fn final_balance(effects: &Effects, balance: &Change) -> U256 {
    match effects.counterpart(balance) {
        Some(change) => change.after,
        None => balance.before,
    }
}

fn operation_failed(draft: &Draft, reason: Untrusted, failure: OperationFailure) -> Error {
    let cause = SimulationError::OperationFailed {
        ids: draft.queued_ids(),
        reason,
        failure: Box::new(failure),
    };
    cause.into()
}

/// The operation does something other than its rehearsal.
fn mismatch(message: impl Into<String>) -> Error {
    Error::new(
        Code::SimulationFailed,
        message,
        "Nothing was signed. Check the paymaster and the contracts that it calls.",
    )
}
