//! What the tools of one turn have done so far.

use super::batch::StagedBatch;
use crate::protocol::Step;
use crate::protocol::routes::Offers;
use crate::types::RequestId;

pub const DISCARDED: &str =
    "Nothing is staged now. To go on, stage the whole batch again from its first step.";

#[derive(Default)]
pub struct TurnState<'a> {
    pub batch: StagedBatch<'a>,
    pub withdrawn: Vec<RequestId>,
    /// What the user's yes in this very message allows.
    pub accepted: Option<Step>,
    pub question: Option<Question>,
    /// How many steps the longest batch had that a failure emptied. A shorter one is taken for a
    /// part of it.
    pub attempted: usize,
    /// The user has asked for something else since the last batch, so a correction is not about it.
    pub is_last_batch_stale: bool,
    /// The routes that were listed last.
    pub routes: Option<Offers>,
    /// Routes that the user must see before one is taken, in words.
    pub unseen_routes: Option<String>,
}

/// A question that only the user can answer.
pub struct Question {
    pub text: String,
    pub on_yes: Step,
}

impl TurnState<'_> {
    /// `steps` is how many the batch was meant to have.
    pub fn empty_after_failure(&mut self, steps: usize) {
        self.attempted = self.attempted.max(steps);
        self.batch = StagedBatch::default();
    }
}
