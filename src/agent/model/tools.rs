//! Runs one round of a model's tool calls: those that only read side by side, and the others in
//! their order.

use futures_util::future::join_all;
use rig_core::message::ToolCall;

use super::Model;
use super::catalog::{BatchTool, Tool};
use super::history::Called;
use super::state::{DISCARDED, TurnState};
use super::tool_use::ToolUse;
use crate::agent::Turn;
use crate::protocol::Environment;
use crate::types::Error;

/// The results come in the order of the calls.
pub async fn run<'a>(
    model: &Model<'a>,
    turn: &Turn<'a>,
    env: Environment<'a>,
    state: &mut TurnState<'a>,
    calls: &[&ToolCall],
) -> Vec<Called> {
    let mut reads = Vec::new();
    let mut writes = Vec::new();
    for (index, request) in calls.iter().enumerate() {
        let call = ToolUse::new(model, turn, env, request);
        if call.tool.is_some_and(|tool| tool.only_reads()) {
            reads.push((index, call));
        } else {
            writes.push((index, call));
        }
    }
    let reading = join_all(reads.into_iter().map(read));
    let (mut results, written) = tokio::join!(reading, write_in_order(writes, state));
    results.extend(written);
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, called)| called).collect()
}

async fn read((index, call): (usize, ToolUse<'_, '_>)) -> (usize, Called) {
    (index, call.report(call.read().await))
}

async fn write_in_order<'a>(
    calls: Vec<(usize, ToolUse<'a, '_>)>,
    state: &mut TurnState<'a>,
) -> Vec<(usize, Called)> {
    let mut results = Vec::new();
    let mut has_failed = false;
    let mut steps_meant = 0;
    for (index, call) in calls {
        // Skipping a drop would leave both the old batch and its correction to be signed.
        let is_drop = matches!(call.tool, Some(Tool::Batch(BatchTool::DropLast)));
        let outcome = if has_failed && !is_drop {
            Err(Error::input(
                "it was not run, because a step before it failed",
                "",
            ))
        } else {
            call.write(state).await
        };
        // Whatever failed may have been a step that the others depend on, or that makes them safe.
        if outcome.is_err() {
            let is_step = call.tool.is_some_and(|tool| tool.stages());
            steps_meant += state.batch.step_count() + usize::from(is_step);
            state.empty_after_failure(steps_meant);
            has_failed = true;
        }
        let outcome = outcome.map_err(|error| error.with_last_hint(DISCARDED));
        results.push((index, call.report(outcome)));
    }
    results
}
