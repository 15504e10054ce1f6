//! A batch run as plain transactions, each on the state that the last one left.

use std::sync::Arc;

use super::actor::Actor;
use super::error::SimulationError;
use super::evidence::{Evidence, ExecutedTx};
use super::fork::Fork;
use super::frame::Frame;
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

/// `is_atomic` says whether the steps would be sent as one transaction, with nobody in between.
pub async fn simulate(
    fork: &mut Fork,
    actor: Actor<'_>,
    requests: &[Request],
    is_atomic: bool,
) -> Result<Simulation> {
    let decoded = Evidence::of_actor(&fork.node.chain, actor, requests)?;
    let (steps, mut evidence) = fork
        .run(|world| run_batch(world, actor, &decoded, is_atomic))
        .await?;
    fork.value(&mut evidence).await?;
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
