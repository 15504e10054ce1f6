//! Proceeds may rest in a router only if a later call in the same transaction takes them out.

use std::ops::Range;

use alloy::primitives::Address;

use super::finding::{FindingKind, Findings, Location};
use super::trust::Trust;
use crate::decode::{Claim, Reading};

struct LeftInRouter {
    router: Address,
    at: Location,
}

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let readings = &trust.evidence.readings;
    let transactions = &trust.evidence.transactions;
    // Where nothing ran, the whole batch counts as one transaction.
    if transactions.is_empty() {
        judge_steps(readings, &(0..readings.len()), findings);
    }
    for transaction in transactions {
        judge_steps(readings, &transaction.steps, findings);
    }
}

fn judge_steps(readings: &[Reading], steps: &Range<usize>, findings: &mut Findings<'_>) {
    let mut uncollected = Vec::new();
    for (step, outermost) in readings.iter().enumerate() {
        if !steps.contains(&step) {
            continue;
        }
        for reading in outermost.flatten() {
            track(step, reading, &mut uncollected);
        }
    }
    for LeftInRouter { router, at } in uncollected {
        let label = findings.names.label(router);
        let message = format!("the proceeds stay in {label}, where anyone can take them");
        findings.add(&at, FindingKind::DrainVector, router, message);
    }
}

/// Adds what this call leaves in its router, and removes what it takes out.
fn track(step: usize, reading: &Reading, uncollected: &mut Vec<LeftInRouter>) {
    let Some(router) = reading.to else {
        return;
    };
    let function = reading.name.as_deref().unwrap_or_default();
    for (field, claim) in &reading.claims {
        match claim {
            Claim::Collects => uncollected.retain(|left| left.router != router),
            Claim::Parks => {
                let at = Location::field(step, format!("{function}.{field}"));
                uncollected.push(LeftInRouter { router, at });
            }
            _ => {}
        }
    }
}
