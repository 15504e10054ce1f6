//! A batch run as plain transactions, each on the state that the last one left.

use std::sync::Arc;

use super::actor::Actor;
use super::checks;
use super::error::SimulationError;
use super::evidence::{Evidence, ExecutedTx, GasUse};
use super::fork::Fork;
use super::frame::{Frame, creation_gas};
use super::signatures::Examination;
use super::world::{TxResult, World};
use crate::types::{Error, Request, Result, Untrusted};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StepOutcome {
    Passed,
    Failed(Untrusted),
    /// An earlier step failed.
    NotRun,
}

#[derive(Clone, Debug)]
pub struct SimulatedStep {
    pub request: Request,
    pub outcome: StepOutcome,
    pub gas_used: u64,
    pub trace: Arc<[Frame]>,
}

impl SimulatedStep {
    fn executed(request: &Request, result: TxResult) -> Self {
        let outcome = match result.failure {
            Some(reason) => StepOutcome::Failed(reason),
            None => StepOutcome::Passed,
        };
        Self {
            request: request.clone(),
            outcome,
            gas_used: result.gas_used,
            trace: result.frames.into(),
        }
    }

    fn not_executed(request: &Request, outcome: StepOutcome) -> Self {
        Self {
            request: request.clone(),
            outcome,
            gas_used: 0,
            trace: Arc::default(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Simulation {
    /// `None` for typed data, which does not run.
    pub block: Option<u64>,
    pub steps: Vec<SimulatedStep>,
    pub evidence: Evidence,
}

impl Simulation {
    pub fn of_typed_data(examination: &Examination) -> Self {
        let evidence = examination.evidence().clone();
        let mut steps = Vec::new();
        for request in &evidence.requests {
            steps.push(SimulatedStep::not_executed(request, StepOutcome::Passed));
        }
        Self {
            block: None,
            steps,
            evidence,
        }
    }

    pub fn total_gas(&self) -> u64 {
        self.steps.iter().map(|step| step.gas_used).sum()
    }

    /// The step that failed, with its number from 1 and the reason.
    pub fn failure(&self) -> Option<(usize, &SimulatedStep, &Untrusted)> {
        for (index, step) in self.steps.iter().enumerate() {
            if let StepOutcome::Failed(reason) = &step.outcome {
                return Some((index + 1, step, reason));
            }
        }
        None
    }

    pub fn error(&self) -> Option<Error> {
        let (number, step, reason) = self.failure()?;
        let cause = SimulationError::StepFailed {
            step: number,
            id: step.request.id,
            reason: reason.clone(),
            permission: self.evidence.permission,
        };
        Some(cause.into())
    }
}

/// What is known of the way to send a batch before it is planned.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outlook {
    /// The steps would be sent as one transaction, with nobody in between.
    pub is_atomic: bool,
    /// They would be an account's batch, which can make further calls around them.
    pub has_room_for_checks: bool,
    pub is_sponsored: bool,
}

/// For a batch that is not about to be sent. `is_atomic` is as in an `Outlook`.
pub async fn simulate(
    fork: &mut Fork,
    actor: Actor<'_>,
    requests: &[Request],
    is_atomic: bool,
) -> Result<Simulation> {
    let outlook = Outlook {
        is_atomic,
        ..Outlook::default()
    };
    simulate_for(outlook, fork, actor, requests).await
}

pub async fn simulate_for(
    outlook: Outlook,
    fork: &mut Fork,
    actor: Actor<'_>,
    requests: &[Request],
) -> Result<Simulation> {
    let is_atomic = outlook.is_atomic;
    let decoded = Evidence::of_actor(&fork.node.chain, actor, requests)?;
    let running = fork.run(|world| {
        let can_carry_checks = outlook.has_room_for_checks && checks::are_deployed(world);
        let (steps, mut evidence) = run_batch(world, actor, &decoded, is_atomic)?;
        evidence.can_carry_checks = can_carry_checks;
        Ok((steps, evidence))
    });
    let (steps, mut evidence) = running.await?;
    evidence.gas = gas_use(&steps);
    if !outlook.is_sponsored {
        // The market's tip would take another request, and a plan has it.
        let base_fee = fork.head.base_fee_per_gas.unwrap_or_default();
        evidence.gas.price = u128::from(base_fee).saturating_add(fork.node.chain.min_tip);
    }
    fork.save_forecast();
    let simulation = Simulation {
        block: Some(fork.head.number),
        steps,
        evidence,
    };
    let passed = simulation.failure().is_none();
    let steps = requests.len();
    tracing::debug!(steps, is_atomic, passed, "simulated a batch");
    Ok(simulation)
}

fn gas_use(steps: &[SimulatedStep]) -> GasUse {
    let mut gas = GasUse::default();
    for step in steps {
        gas.used = gas.used.saturating_add(step.gas_used);
        gas.for_creation = gas.for_creation.saturating_add(creation_gas(&step.trace));
    }
    gas
}

pub(super) fn run_batch(
    world: &mut World<'_>,
    actor: Actor<'_>,
    decoded: &Evidence,
    is_atomic: bool,
) -> Result<(Vec<SimulatedStep>, Evidence)> {
    let requests = &decoded.requests;
    let mut states = vec![world.clone()];
    let mut steps = Vec::new();
    for request in requests {
        let result = actor.run_request(world, request, &decoded.names)?;
        // After a guess a failure means nothing, and going on finds more of what is missing.
        let has_failed = result.failure.is_some() && !world.has_guessed();
        steps.push(SimulatedStep::executed(request, result));
        if has_failed {
            for skipped in &requests[steps.len()..] {
                steps.push(SimulatedStep::not_executed(skipped, StepOutcome::NotRun));
            }
            return Ok((steps, decoded.completed(world, Vec::new())?));
        }
        let ends_transaction = !is_atomic || steps.len() == requests.len();
        if ends_transaction {
            states.push(world.clone());
        }
    }

    let traces = steps.iter().map(|step| &step.trace[..]);
    let steps_of_each = if is_atomic {
        vec![traces.collect()]
    } else {
        traces.map(|frames| vec![frames]).collect()
    };
    let evidence = decoded.completed(world, ExecutedTx::between(&states, steps_of_each))?;
    Ok((steps, evidence))
}
