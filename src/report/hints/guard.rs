//! Hints for the guard's findings, and for the errors of `guard`, `simulate` and `standards`.

use std::any::Any;
use std::collections::BTreeSet;

use crate::guard::{Finding, Refusal, Severity};
use crate::simulate::SimulationError;
use crate::types::list_ids;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    if let Some(refusal) = cause.downcast_ref() {
        return Some(refusal_hint(refusal));
    }
    cause.downcast_ref().map(simulation_hint)
}

/// What the user can do about a finding.
pub fn of_finding(finding: &Finding) -> String {
    finding.hint.clone()
}

fn refusal_hint(refusal: &Refusal) -> String {
    if refusal.first.severity == Severity::HardBlock {
        let advice = of_finding(&refusal.first);
        return format!("Nothing was signed, and no flag lifts this. {advice}");
    }
    let mut flags = BTreeSet::new();
    for finding in std::iter::once(&refusal.first).chain(&refusal.others) {
        flags.insert(format!("--allow {}", finding.subject));
    }
    let flags = Vec::from_iter(flags).join(" ");
    let ids = list_ids(refusal.ids.iter().copied());
    format!(
        "Nothing was signed. Drop it with `aomi tx reject {ids}`. \
         Only if you mean exactly this, run `aomi tx sign {ids} {flags}`."
    )
}

fn simulation_hint(error: &SimulationError) -> String {
    match error {
        SimulationError::StepFailed { id, permission, .. } => {
            let advice = match permission {
                Some(permission) => {
                    format!("`aomi permission show {permission}` has what is left to spend.")
                }
                None => "If it depends on another request, give both ids in order.".into(),
            };
            format!(
                "Nothing was signed. {advice} \
                 Otherwise drop it with `aomi tx reject {id}` and ask again."
            )
        }
        SimulationError::FailedAsSent { .. } | SimulationError::OperationFailed { .. } => {
            "Nothing was signed. It stays queued until `aomi tx reject` drops it.".into()
        }
        SimulationError::DelegationUnderPermission { .. } => {
            "Leave --permission out, and unset AOMI_PERMISSION.".into()
        }
        SimulationError::TimedOut { .. } => "Use a faster node, or raise --timeout.".into(),
    }
}
