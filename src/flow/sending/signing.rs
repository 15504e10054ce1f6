//! What the commands that sign have in common: the consent that they ask for, and their report.

use alloy::primitives::U256;

use super::judging::{Judge, Reviewed};
use crate::flow::Task;
use crate::guard::Finding;
use crate::send::{self, Order, Plan};
use crate::simulate::{Evidence, Fork, Simulation};
use crate::store::{Author, Payer, Signed, Status, Submission};
use crate::types::{Code, Error, PermissionId, Result, list_ids};

/// What signing one chain's requests would do.
pub struct Preview {
    pub reviewed: Reviewed,
    /// `None` for typed data.
    pub plan: Option<Plan>,
}

pub trait Consent: Send + Sync {
    /// Whether `obtain` waits for a person.
    fn asks(&self) -> bool;
    /// Shows what is about to be signed, and says whether to go on.
    fn obtain(&self, previews: &[Preview]) -> bool;
}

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
    /// Those of the submissions that an earlier command had signed.
    pub repeated: usize,
    pub error: Option<Error>,
}

impl Signing {
    pub(in crate::flow) fn accept(&mut self, reviewed: Reviewed) -> Result<Reviewed> {
        if reviewed.simulation.error().is_some() || reviewed.refusal().is_some() {
            return Err(self.refuse(reviewed));
        }
        let fresh = reviewed.findings.iter().filter(|finding| {
            self.findings.iter().all(|seen| {
                (seen.code, seen.subject, seen.id) != (finding.code, finding.subject, finding.id)
            })
        });
        self.findings.extend(fresh.cloned().collect::<Vec<_>>());
        Ok(reviewed)
    }

    /// Has the guard judge the steps, plans how to send them, and has it judge that too.
    pub(in crate::flow) async fn plan(
        &mut self,
        task: &Task,
        judge: &Judge<'_>,
        fork: &mut Fork,
        order: &Order<'_>,
        simulation: Simulation,
    ) -> Result<(Reviewed, Plan)> {
        judge.learn_names(&fork.node, &simulation.evidence).await;
        let simulation = self
            .accept(judge.review(simulation.clone(), &simulation.evidence)?)?
            .simulation;
        let plan = send::plan(fork, order, &*task.terminal).await?;
        Ok((
            self.accept(judge.review(simulation, &plan.rehearsal)?)?,
            plan,
        ))
    }

    pub(in crate::flow) fn refuse(&mut self, reviewed: Reviewed) -> Error {
        let error = reviewed.simulation.error().or_else(|| reviewed.refusal());
        self.refused = Some(reviewed);
        error.unwrap_or_else(declined)
    }
}

pub(in crate::flow) fn declined() -> Error {
    Error::new(
        Code::Declined,
        "you did not confirm",
        "Nothing was signed, and `aomi tx list` is as it was.",
    )
}

/// Whether a person who agreed to one plan must be asked again about the other.
pub(in crate::flow) fn falls_short(plan: &Plan, agreed: &Plan) -> bool {
    let now = plan.rehearsal.evidence();
    let then = agreed.rehearsal.evidence();
    let paymaster = |evidence: &Evidence| evidence.gas_grant.map(|grant| grant.spender);
    // The paymaster's allowance moves with the price of gas, and is judged as a fee.
    let is_dearer = plan.payer != Payer::Sponsor
        && (plan.expected_fee.units > agreed.max_fee.units
            || plan.max_fee.units
                > agreed
                    .max_fee
                    .units
                    .saturating_add(agreed.max_fee.units / U256::from(4)));
    (plan.kind, plan.payer, paymaster(now)) != (agreed.kind, agreed.payer, paymaster(then))
        || is_dearer
        || now
            .overall
            .fall_short_of(&then.overall, now.from, paymaster(now))
}

/// The same for a later one of several plain transactions, after `fees` were spent on those before it.
pub(in crate::flow) fn strays(step: &Plan, agreed: &Plan, fees: U256) -> bool {
    let now = step.rehearsal.evidence();
    let then = agreed.rehearsal.evidence();
    let place = then
        .requests
        .iter()
        .position(|request| Some(request) == now.requests.first());
    let shown = place.and_then(|place| then.transactions.get(place));
    fees.saturating_add(step.expected_fee.units) > agreed.max_fee.units
        || shown.is_none_or(|shown| now.overall.fall_short_of(shown, now.from, None))
}

/// The error that a settled submission amounts to, if any.
pub(in crate::flow) fn outcome_of(submission: &Submission) -> Result<()> {
    let ids = list_ids(submission.ids());
    let hash = submission.attempt().hash;
    let Some(landing) = &submission.landing else {
        return Ok(());
    };
    let place = landing.tx_hash;
    Err(match (submission.status, &landing.by) {
        (Status::Cancelled, _) => Error::new(
            Code::Cancelled,
            format!("{ids} never ran: you cancelled it in {place}"),
            "To try again, ask for it anew.",
        ),
        (_, Author::Us(mined)) => {
            let Some(reason) = mined.failure.as_ref().map(ToString::to_string) else {
                return Ok(());
            };
            Error::new(
                Code::Reverted,
                format!(
                    "{ids} reverted on chain in {place}{}{reason}",
                    if reason.is_empty() { "" } else { ": " }
                ),
                "Only the fee was paid. The chain had changed since the simulation; to try again, ask for it anew.",
            )
        }
        (_, &Author::Another { made_same_call }) => Error::new(
            Code::Replaced,
            format!("{ids} never ran: something else took the nonce of {hash}, in {place}"),
            match made_same_call {
                true => {
                    "That transaction made the very same call, so asking anew would do it a second time."
                }
                false => {
                    "Check that the other one did not do the same job. To try again, ask for it anew."
                }
            },
        ),
    })
}
