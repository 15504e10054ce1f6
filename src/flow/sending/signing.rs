//! The report of a command that signs.

use super::SigningError;
use super::checks::plan_with_checks;
use super::consent::ReviewedPlan;
use super::reviewer::{Reviewed, Reviewer};
use crate::guard::Finding;
use crate::send::{Plan, PlanInput};
use crate::simulate::{Fork, Simulation};
use crate::store::{Author, Signed, Status, Submission};
use crate::types::{Code, Error, PermissionId, Result, list_ids};

/// How far signing got. Once anything is signed, a failure is part of this report.
#[derive(Default)]
pub struct Signing {
    pub submissions: Vec<Submission>,
    /// Signatures over typed data, and what the npm client sent.
    pub records: Vec<Signed>,
    /// The id of the order that was signed.
    pub order: Option<String>,
    /// The id of the permission that was signed.
    pub permission: Option<PermissionId>,
    /// What the guard said of all that it let through.
    pub findings: Vec<Finding>,
    /// The review that stopped the signing.
    pub refused: Option<Reviewed>,
    /// How many of the submissions an earlier command had signed.
    pub repeated: usize,
    pub error: Option<Error>,
}

impl Signing {
    /// Has the guard judge the steps, plans how to send them, and has it judge that too. The steps
    /// come first, so that a refusal comes before any complaint about fees or modes.
    pub(super) async fn review_and_plan(
        &mut self,
        reviewer: &Reviewer<'_>,
        fork: &mut Fork,
        input: &PlanInput<'_>,
        simulation: Simulation,
        shown: Option<&Plan>,
    ) -> Result<ReviewedPlan> {
        reviewer.learn_names(&fork.node, &simulation.evidence).await;
        let steps = self.accept(reviewer.review(simulation.clone(), &simulation.evidence)?)?;
        let plan = plan_with_checks(fork, input, &steps, shown, &*reviewer.task.terminal).await?;
        let reviewed = self.accept(reviewer.review(simulation, &plan.rehearsal)?)?;
        Ok(ReviewedPlan { reviewed, plan })
    }

    /// Fails if the review stops the signing, and otherwise keeps its new findings.
    pub(super) fn accept(&mut self, reviewed: Reviewed) -> Result<Reviewed> {
        if reviewed.simulation.error().is_some() || reviewed.refusal().is_some() {
            return Err(self.refuse(reviewed));
        }
        let mut new_findings = reviewed.findings.clone();
        new_findings.retain(|finding| !self.has_finding(finding));
        self.findings.extend(new_findings);
        Ok(reviewed)
    }

    pub(super) fn refuse(&mut self, reviewed: Reviewed) -> Error {
        let error = reviewed.simulation.error().or_else(|| reviewed.refusal());
        self.refused = Some(reviewed);
        error.unwrap_or_else(|| SigningError::Declined.into())
    }

    fn has_finding(&self, finding: &Finding) -> bool {
        self.findings.iter().any(|seen| {
            seen.code == finding.code && seen.subject == finding.subject && seen.id == finding.id
        })
    }
}

/// Fails if the submission is settled, and did not do what was asked.
pub(super) fn require_no_failure(submission: &Submission) -> Result<()> {
    let Some(landing) = &submission.landing else {
        return Ok(());
    };
    let ids = list_ids(submission.ids());
    let tx_hash = landing.tx_hash;
    if submission.status == Status::Cancelled {
        let message = format!("{ids} never ran: you cancelled it in {tx_hash}");
        return Err(Error::new(
            Code::Cancelled,
            message,
            "To try again, ask for it anew.",
        ));
    }
    match &landing.by {
        Author::Us(mined) => {
            let Some(reason) = &mined.failure else {
                return Ok(());
            };
            let reason = reason.to_string();
            let separator = if reason.is_empty() { "" } else { ": " };
            let message = format!("{ids} reverted on chain in {tx_hash}{separator}{reason}");
            let advice = if submission.review.checks.is_empty() {
                "Only the fee was paid. The chain had changed since the simulation; to try again, \
                 ask for it anew."
            } else {
                "Only the fee was paid. Its balance checks revert it if less arrives or more \
                 leaves than was reviewed: a price may have moved, or a contract misbehaved. To \
                 try again, ask for it anew."
            };
            Err(Error::new(Code::Reverted, message, advice))
        }
        Author::Another { made_same_call } => {
            let hash = submission.attempt().hash;
            let message =
                format!("{ids} never ran: something else took the nonce of {hash}, in {tx_hash}");
            let advice = if *made_same_call {
                "That transaction made the very same call, so asking anew would do it a second \
                 time."
            } else {
                "Check that the other one did not do the same job. To try again, ask for it anew."
            };
            Err(Error::new(Code::Replaced, message, advice))
        }
    }
}
