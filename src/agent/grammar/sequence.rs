//! What holds between the steps of one message.

use super::unclear::{Understood, unclear};
use crate::protocol::{Registry, Step};

/// A step, before the steps around it have their say on its chain.
pub struct ClauseStep {
    pub step: Step,
    /// Its chain stands before its verb, and so holds for the steps after it.
    pub leads_with_chain: bool,
}

impl From<Step> for ClauseStep {
    fn from(step: Step) -> Self {
        Self {
            step,
            leads_with_chain: false,
        }
    }
}

pub fn join(mut steps: Vec<ClauseStep>, registry: &Registry) -> Understood<Vec<Step>> {
    steps.dedup_by(|next, first| registry.only_reads(&first.step) && first.step == next.step);
    for (index, later) in steps.iter().enumerate() {
        let mut earlier = steps[..index].iter();
        if earlier.any(|earlier| registry.are_alike(&earlier.step, &later.step)) {
            return unclear(
                "Two of those steps are alike. If one corrects the other, say it once; \
                 if you want both, ask for one after the other.",
            );
        }
    }
    let steps = share_chains(steps);
    let with_chain = steps.iter().filter(|step| step.chain_id.is_some()).count();
    let is_mixed = with_chain > 0 && with_chain < steps.len();
    if is_mixed && !steps.iter().all(|step| registry.only_reads(step)) {
        return unclear(
            "Is that chain for every step? Put it first, as in \"on Base, …\", or on each step.",
        );
    }
    Ok(steps)
}

/// A chain holds for the steps after it if it leads its clause, and for those that hand its step
/// their result or take that step's.
fn share_chains(clause_steps: Vec<ClauseStep>) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    let mut leading_chain = None;
    for clause_step in clause_steps {
        let mut step = clause_step.step;
        if clause_step.leads_with_chain {
            leading_chain = step.chain_id;
        }
        if is_linked(&step)
            && let Some(before) = steps.last()
        {
            step.chain_id = step.chain_id.or(before.chain_id);
        }
        step.chain_id = step.chain_id.or(leading_chain);
        steps.push(step);
    }
    for index in (1..steps.len()).rev() {
        if is_linked(&steps[index]) && steps[index - 1].chain_id.is_none() {
            steps[index - 1].chain_id = steps[index].chain_id;
        }
    }
    steps
}

fn is_linked(step: &Step) -> bool {
    step.quantity()
        .is_some_and(|quantity| quantity.amount.is_linked())
}
