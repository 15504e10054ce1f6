//! Hints for the guard's findings, and for the errors of `guard`, `simulate` and `standards`.

use std::any::Any;

use super::remedies::{GivenFlags, arguments_for, command_flags, shell_text};
use crate::guard::{Finding, FindingKind, Refusal, Remedy, Severity};
use crate::simulate::SimulationError;
use crate::standards::permissions::PermissionError;
use crate::types::list_ids;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    if let Some(error) = cause.downcast_ref() {
        return Some(permission_hint(error).to_owned());
    }
    cause.downcast_ref().map(simulation_hint)
}

/// What the user can do about a finding.
pub fn of_finding(finding: &Finding) -> String {
    let flags = shell_text(&arguments_for(finding));
    match &finding.remedy {
        Some(Remedy::SendAtomically) => {
            format!("Send it as a batch, which the chain holds to this review: add {flags}")
        }
        Some(_) => format!("Reject it unless you mean exactly this. If you do, add {flags}"),
        None if finding.severity == Severity::Block => "Reject it, and ask again.".into(),
        None => advice(finding.kind).into(),
    }
}

/// For a warning or a hard block.
fn advice(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::DrainVector
        | FindingKind::UnnamedRecipient
        | FindingKind::UnknownSpender
        | FindingKind::UnknownContract
        | FindingKind::AccountChange
        | FindingKind::BadToken
        | FindingKind::BlindSignature
        | FindingKind::Sink => "Reject it unless you mean exactly this.",
        FindingKind::NotAsked => {
            "Compare the changes with what you meant, and reject it if unsure."
        }
        FindingKind::ValueLoss => {
            "Sign only if you accept that loss. Else ask for less, or a tighter limit."
        }
        FindingKind::LowHealth => "Below 1 you are liquidated. Borrow less, or supply more.",
        FindingKind::NotEnforced => "Sign only if you trust the contracts that it calls.",
        FindingKind::Unexplained => "Sign only if you know what that call changes.",
        FindingKind::UnknownDestination => {
            "Sign only if you know that chain, and control the recipient there."
        }
        FindingKind::FatalSink => "Reject it, and ask again with a real recipient.",
        FindingKind::WrongChain => {
            "Reject it. If you mean the other chain, add it again with --chain."
        }
        FindingKind::OverLimit => {
            "Reject it, or wait for the period to pass if earlier spending is the cause. \
             `aomi policy show` has your rules."
        }
        FindingKind::Denied => "Reject it. `aomi policy show` has your rules.",
        FindingKind::BrokenQuote => "Reject it, and ask for a new quote.",
        FindingKind::ExpiredQuote => "Say \"quote again\" in chat, or reject it and ask anew.",
        FindingKind::MixedQuote => "Give only its id and its approval's.",
        FindingKind::OtherChain => "Sign only if you trust the provider with that amount.",
        FindingKind::UnlimitedApproval => "Prefer an exact amount, or revoke it afterwards.",
        FindingKind::OpenScope => {
            "Leave the call out, or keep in the account only what you can lose."
        }
        FindingKind::NoMinimum => "Ask for it again with a limit.",
        FindingKind::LookAlike => "Compare every character with your own source.",
        FindingKind::Undecoded => {
            "Go by its effects, and sign only if you trust where it came from."
        }
        FindingKind::LongExpiry => "Ask for a shorter one.",
        FindingKind::SignIn => {
            "Ask the site for a new message, and check that it is the site you mean."
        }
        FindingKind::WrongDomain => "Check the domain's name and version.",
    }
}

pub(super) fn refusal_hint(refusal: &Refusal, given: &GivenFlags) -> String {
    let mut stopping = vec![&refusal.first];
    stopping.extend(&refusal.others);
    if let Some(fatal) = stopping.iter().find(|finding| finding.remedy.is_none()) {
        let advice = of_finding(fatal);
        return format!("Nothing was signed, and no flag lifts this. {advice}");
    }
    let ids = list_ids(refusal.ids.iter().copied());
    let command = format!("aomi tx sign {ids} {}", command_flags(&stopping, given));
    let mut remedies = stopping.iter().map(|finding| &finding.remedy);
    if remedies.all(|remedy| *remedy == Some(Remedy::SendAtomically)) {
        return format!(
            "Nothing was signed. To send it as a batch, which the chain holds to the review, \
             run `{command}`."
        );
    }
    format!(
        "Nothing was signed. Drop it with `aomi tx reject {ids}`. \
         Only the user may widen a bound or allow an address, and never an agent. \
         Only if you mean exactly this, run `{command}`."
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

fn permission_hint(error: &PermissionError) -> &'static str {
    match error {
        PermissionError::UnfitAgent(_) => "Give --to the address of the agent's own key.",
        PermissionError::AllowsNothing => {
            "Give --spend \"100 USDC/day\", or --call ADDRESS:SIGNATURE."
        }
        PermissionError::TooManyRules { .. } => "Make several grants.",
        PermissionError::TwoLimitsOnOneToken => "Give one --spend for each token.",
        PermissionError::ZeroLimit => "Give an amount and a period above zero.",
        PermissionError::ExpiresBeforeStart => "Give a later expiry.",
        PermissionError::ZeroToken => "Name the native coin by its symbol.",
        PermissionError::RecipientsWithoutBudget => "Add --spend, or leave --recipient out.",
        PermissionError::CallLiftsLimits => "Leave that --call out.",
        PermissionError::CallBypassesBudget => "Leave that --call out: --spend allows transfers.",
        PermissionError::NotOneBudget => {
            "Give one --spend and nothing else, \
             or grant from the key's own address, without --account."
        }
        PermissionError::TooLargeForSpendPermission => "Give less.",
        PermissionError::Unusable(_) => "Ask its owner for `aomi permission export`.",
    }
}
