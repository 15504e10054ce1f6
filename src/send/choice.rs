//! Chooses how a batch is sent. Every fallback happens here, before anything real is signed.

use super::input::SendMethod;
use super::{Plan, PlanInput, SendAdvice, operation, transaction};
use crate::simulate::{CheckError, Fork};
use crate::store::Payer;
use crate::types::{Code, Error, Progress, Result};

struct FailedMethod {
    method: SendMethod,
    error: Error,
}

/// The plan of the first way to send that works.
pub async fn plan(fork: &mut Fork, input: &PlanInput<'_>, progress: &dyn Progress) -> Result<Plan> {
    input.check(&fork.node)?;
    let methods = input.methods(&fork.node);
    let uses_paymaster = methods.contains(&SendMethod::PaymasterOperation);
    if input.services.has_paymaster(&fork.node, false) && !uses_paymaster {
        progress.warn(
            "The paymaster is not used, since this does not go as an ERC-4337 operation. The \
             account pays the gas.",
        );
    }

    let replaces_paid_for = input
        .replacing
        .is_some_and(|replaced| replaced.latest.payer != Payer::Account);
    let may_pay = input.may_pay || !(uses_paymaster || replaces_paid_for);
    let mut failures: Vec<FailedMethod> = Vec::new();
    for method in methods {
        if method != SendMethod::PaymasterOperation && !may_pay {
            return Err(needs_consent_to_pay(failures.pop()));
        }
        let error = match plan_by(method, fork, input).await {
            Ok(plan) => {
                tracing::debug!(?method, "chose a way to send");
                warn_of_fallback(&plan, &failures, progress);
                return Ok(plan);
            }
            Err(error) => error,
        };
        tracing::debug!(?method, code = ?error.code, "a way to send failed");
        // A batch that fails a check misbehaves, however it is sent.
        if !another_method_may_help(error.code) || error.cause::<CheckError>().is_some() {
            return Err(error);
        }
        failures.push(FailedMethod { method, error });
    }

    let error = most_useful_error(failures);
    // Plain transactions would go without the checks, which may be what stopped it.
    let has_checks = input.checks.is_some_and(|wanted| !wanted.checks.is_empty());
    let may_be_checks = has_checks && error.code == Code::SimulationFailed;
    if !may_be_checks && could_go_one_by_one(fork, input).await {
        return Err(error.with_last_hint(SendAdvice::SendOneByOne));
    }
    Err(error)
}

async fn plan_by(method: SendMethod, fork: &mut Fork, input: &PlanInput<'_>) -> Result<Plan> {
    match method {
        SendMethod::Plain => transaction::plain(fork, input).await,
        SendMethod::Delegated => transaction::delegated(fork, input).await,
        SendMethod::SelfPaidOperation => operation::self_paid(fork, input).await,
        SendMethod::PaymasterOperation => operation::through_paymaster(fork, input).await,
    }
}

fn warn_of_fallback(plan: &Plan, failures: &[FailedMethod], progress: &dyn Progress) {
    if let Some(preferred) = failures.first() {
        progress.warn(&format!(
            "Falling back to {}, with the gas paid by the account: {}",
            plan.kind, preferred.error
        ));
    }
}

async fn could_go_one_by_one(fork: &mut Fork, input: &PlanInput<'_>) -> bool {
    let needs_code = input.smart_account.is_some() || input.delegation().is_some();
    if needs_code || input.replacing.is_some() || input.is_plain(&fork.node) {
        return false;
    }
    transaction::plain(fork, input).await.is_ok()
}

fn another_method_may_help(code: Code) -> bool {
    matches!(
        code,
        Code::Unsupported
            | Code::Unreachable
            | Code::InsufficientBalance
            | Code::SimulationFailed
            | Code::OperationRefused
            | Code::NotSponsored
    )
}

fn needs_consent_to_pay(paymaster_failure: Option<FailedMethod>) -> Error {
    let error = match paymaster_failure {
        Some(failure) => failure.error,
        None => Error::new(
            Code::NotSponsored,
            "this went through a paymaster, and none is set now",
            "Give the same paymaster options again.",
        ),
    };
    error.with_last_hint(SendAdvice::PayFromAccount)
}

/// Missing funds are what the user can mend, and a transaction needs the least. Otherwise the
/// preferred way's error.
fn most_useful_error(failures: Vec<FailedMethod>) -> Error {
    let rank = |failure: &FailedMethod| {
        let is_short = failure.error.code == Code::InsufficientBalance;
        match failure.method {
            SendMethod::Delegated if is_short => 0,
            SendMethod::Plain | SendMethod::SelfPaidOperation if is_short => 1,
            _ => 2,
        }
    };
    match failures.into_iter().min_by_key(rank) {
        Some(failure) => failure.error,
        None => Error::new(
            Code::Unsupported,
            "there is no way to send this",
            "Nothing was signed.",
        ),
    }
}
