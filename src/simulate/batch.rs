//! A batch run as plain transactions, each step seeing the last.

use std::sync::Arc;

use super::evidence::{Evidence, Scope};
use super::world::Run;
use super::{Actor, Examination, Fork, Frame};
use crate::types::{Code, Error, Request, Result, Untrusted};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StepOutcome {
    Passed,
    Failed(Untrusted),
    /// An earlier step failed.
    NotRun,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub request: Request,
    pub outcome: StepOutcome,
    pub gas_used: u64,
    pub trace: Arc<[Frame]>,
}

#[derive(Clone, Debug)]
pub struct Simulation {
    /// `None` for typed data, which does not run.
    pub block: Option<u64>,
    pub steps: Vec<Step>,
    pub evidence: Evidence,
}

impl Simulation {
    pub fn of_typed_data(examination: &Examination) -> Self {
        let evidence = examination.evidence().clone();
        let step = |request: &Request| Step {
            request: request.clone(),
            outcome: StepOutcome::Passed,
            gas_used: 0,
            trace: Arc::default(),
        };
        Self {
            block: None,
            steps: evidence.requests.iter().map(step).collect(),
            evidence,
        }
    }

    pub fn total_gas(&self) -> u64 {
        self.steps.iter().map(|step| step.gas_used).sum()
    }

    /// The step that failed, counted from 1, and the reason.
    pub fn failure(&self) -> Option<(usize, &Step, &Untrusted)> {
        self.steps
            .iter()
            .enumerate()
            .find_map(|(index, step)| match &step.outcome {
                StepOutcome::Failed(reason) => Some((index + 1, step, reason)),
                _ => None,
            })
    }

    pub fn error(&self) -> Option<Error> {
        let (number, Step { request, .. }, reason) = self.failure()?;
        let advice = match self.evidence.permission {
            Some(id) => format!("`aomi permission show {id}` has what is left to spend."),
            None => "If it depends on another request, give both ids in order.".into(),
        };
        Some(Error::new(
            Code::SimulationFailed,
            format!(
                "the simulation failed at step {number} ({}): {reason}",
                request.id
            ),
            format!(
                "Nothing was signed. {advice} Otherwise drop it with `aomi tx reject {}` and ask again.",
                request.id
            ),
        ))
    }
}

/// `is_atomic` says whether the steps would be sent as one transaction, with nobody in between.
pub async fn simulate(
    fork: &mut Fork,
    actor: Actor<'_>,
    requests: &[Request],
    is_atomic: bool,
) -> Result<Simulation> {
    let words = Evidence::of_actor(&fork.node.chain, actor, requests)?;
    let (runs, evidence) = fork
        .run(|world| {
            let mut states = vec![world.clone()];
            let mut runs = Vec::<Run>::new();
            for request in requests {
                runs.push(actor.perform(world, request, &words.names)?);
                // After a guess a failure means nothing, and going on finds more of what is missing.
                if !world.has_guessed() && runs.last().is_some_and(|run| run.failure.is_some()) {
                    return Ok((runs, words.clone().complete(world, Vec::new())?));
                }
                if !is_atomic || runs.len() == requests.len() {
                    states.push(world.clone());
                }
            }
            let per_scope = if is_atomic { runs.len().max(1) } else { 1 };
            let scopes = Scope::between(
                &states,
                runs.chunks(per_scope)
                    .map(|runs| runs.iter().map(|run| &run.frames[..]).collect()),
            );
            let evidence = words.clone().complete(world, scopes)?;
            Ok((runs, evidence))
        })
        .await?;
    fork.remember();
    let mut runs = runs.into_iter();
    let step = |request: &Request| match runs.next() {
        Some(Run {
            failure,
            gas_used,
            frames,
            ..
        }) => {
            let outcome = failure.map_or(StepOutcome::Passed, StepOutcome::Failed);
            Step {
                request: request.clone(),
                outcome,
                gas_used,
                trace: frames.into(),
            }
        }
        None => Step {
            request: request.clone(),
            outcome: StepOutcome::NotRun,
            gas_used: 0,
            trace: Arc::default(),
        },
    };
    Ok(Simulation {
        block: Some(fork.head.number),
        steps: requests.iter().map(step).collect(),
        evidence,
    })
}
