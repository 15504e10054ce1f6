//! A simulation with its steps, its effects and the guard's findings: `tx simulate`.

use schemars::JsonSchema;
use serde::Serialize;

use super::assessment::AssessmentJson;
use super::decoded::{DecodedJson, request_text};
use super::effects::EffectsJson;
use super::findings::FindingJson;
use super::hints::GivenFlags;
use super::summary::add_summary;
use super::trace::{TracedCallJson, trace_json, trace_text};
use super::{AsText, Fields, Report};
use crate::chain::Names;
use crate::decode::Reading;
use crate::flow::Task;
use crate::flow::sending::{Review, Reviewed};
use crate::simulate::{SimulatedStep, StepOutcome};
use crate::types::{Overrides, Page, RequestId};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ReviewJson {
    /// Whether every step passed. The guard may refuse all the same.
    success: bool,
    /// Always true: each step sees the state that the last one left.
    #[schemars(extend("x-detail" = true))]
    stateful: bool,
    /// The sum of the steps, as plain transactions.
    total_gas: u64,
    /// One for each request, in order.
    steps: Vec<StepJson>,
    #[serde(flatten)]
    effects: EffectsJson,
    #[serde(flatten)]
    assessment: AssessmentJson,
    /// What the guard found.
    findings: Vec<FindingJson>,
}

impl Fields for ReviewJson {}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StepJson {
    /// As in tx-1.
    id: AsText<RequestId>,
    /// Whether it ran without reverting.
    success: bool,
    /// As a plain transaction.
    #[schemars(extend("x-detail" = true))]
    gas_used: u64,
    /// Why it failed, or that it was not run.
    revert_reason: Option<String>,
    /// What the calldata or the message says.
    #[schemars(extend("x-detail" = true))]
    decoded: DecodedJson,
    /// Every call that it makes, where that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Vec<TracedCallJson>", extend("x-detail" = true))]
    trace: Option<Vec<TracedCallJson>>,
}

impl ReviewJson {
    pub(super) fn new(parts: &[Reviewed], with_trace: bool) -> Self {
        let mut json = Self {
            success: true,
            stateful: true,
            total_gas: 0,
            steps: Vec::new(),
            effects: EffectsJson::default(),
            assessment: AssessmentJson::new(parts),
            findings: Vec::new(),
        };
        for part in parts {
            json.success &= part.simulation.failure().is_none();
            json.total_gas += part.simulation.total_gas();
            for (step, reading) in decoded_steps(part) {
                let step = StepJson::new(&part.names, step, reading, with_trace);
                json.steps.push(step);
            }
            json.effects.add(part);
            let findings = part.findings.iter().map(FindingJson::from);
            json.findings.extend(findings);
        }
        json
    }
}

impl StepJson {
    fn new(names: &Names, step: &SimulatedStep, reading: &Reading, with_trace: bool) -> Self {
        Self {
            id: AsText(step.request.id),
            success: step.outcome == StepOutcome::Passed,
            gas_used: step.gas_used,
            revert_reason: revert_reason(step),
            decoded: DecodedJson::new(names, reading),
            trace: with_trace.then(|| trace_json(names, &step.trace)),
        }
    }
}

pub fn report(task: &Task, overrides: &Overrides, review: &Review, with_trace: bool) -> Report {
    let mut page = Page::default();
    for part in &review.parts {
        page.add_gap();
        page.add(result_text(part));
        page.add_gap();
        add_summary(&mut page, task, part, None);
        add_steps(&mut page, part, with_trace);
    }
    let json = ReviewJson::new(&review.parts, with_trace);
    let given = GivenFlags::new(task, overrides);
    Report::of_page(&page, json).failing_after(review.error(), &given)
}

fn decoded_steps(part: &Reviewed) -> impl Iterator<Item = (&SimulatedStep, &Reading)> {
    let simulation = &part.simulation;
    simulation.steps.iter().zip(&simulation.evidence.readings)
}

fn add_steps(page: &mut Page, part: &Reviewed, with_trace: bool) {
    for (index, (step, reading)) in decoded_steps(part).enumerate() {
        let description = &step.request.proposal.description;
        let mut text = format!("Step {} — {description}", index + 1);
        text += &format!("\n  success: {}", step.outcome == StepOutcome::Passed);
        text += &format!("\n  gas_used: {}", step.gas_used);
        if let Some(reason) = revert_reason(step) {
            text += &format!("\n  revert_reason: {reason}");
        }
        text += &request_text(&part.names, &step.request, reading, 2);
        if with_trace && !step.trace.is_empty() {
            text += &format!("\n  trace:{}", trace_text(&part.names, &step.trace));
        }
        page.add_gap();
        page.add(text);
    }
}

fn result_text(part: &Reviewed) -> String {
    let simulation = &part.simulation;
    let evidence = &simulation.evidence;
    let mut text = String::from("Simulation result:");
    text += &format!("\n  Batch success: {}", simulation.failure().is_none());
    text += "\n  Stateful: true";
    text += &format!("\n  Total gas: {}", simulation.total_gas());
    text += &format!("\n  From: {} on {}", evidence.from, part.names.chain);
    if let Some(block) = simulation.block {
        text += &format!(", at block {block}");
    }
    if let Some(id) = evidence.permission {
        text += &format!("\n  Sent by: {}, by the permission {id}", evidence.sender);
    }
    text
}

fn revert_reason(step: &SimulatedStep) -> Option<String> {
    match &step.outcome {
        StepOutcome::Passed => None,
        StepOutcome::Failed(reason) => Some(reason.to_string()),
        StepOutcome::NotRun => Some("not run, because an earlier step failed".into()),
    }
}
