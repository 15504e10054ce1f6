//! From findings to a verdict: severities, lifting, order and the refusal.

use alloy::primitives::Address;

use super::case::*;
use crate::decode::Claim;
use crate::guard::{Refusal, Severity};
use crate::types::RequestId;

fn lifting(subject: Address, mut case: Case) -> Case {
    case.mandate.lifted.insert(subject);
    case
}

#[test]
#[rustfmt::skip]
fn only_a_block_can_be_lifted_and_only_for_its_subject() {
    let warning = || call(APP, &[Claim::NoMinimum]);
    let hard_block = || call(bridge(), &[bridges_to(ZERO)]);
    // The batch, its one finding's severity, whether that is lifted, and whether it is cleared.
    for (row, (case, severity, is_lifted, is_cleared)) in [
        (warning(), Severity::Warning, false, true),
        (lifting(APP, warning()), Severity::Warning, false, true),
        (payment(STRANGER), Severity::Block, false, false),
        (lifting(FRIEND, payment(STRANGER)), Severity::Block, false, false),
        (lifting(STRANGER, payment(STRANGER)), Severity::Block, true, true),
        (lifting(ZERO, hard_block()), Severity::HardBlock, false, false),
    ].into_iter().enumerate() {
        let found: Vec<_> = case.findings().iter().map(|f| (f.severity, f.lifted)).collect();
        assert_eq!(found, [(severity, is_lifted)], "row {row}");
        assert_eq!(case.verdict().is_ok(), is_cleared, "row {row}");
    }
}

fn batch_with_every_severity() -> Case {
    call(APP, &[Claim::NoMinimum, Claim::Payee(STRANGER)])
        .then_call(APP, &[Claim::Payee(STRANGER), bridges_to(ZERO)])
}

#[test]
fn findings_come_gravest_first_and_then_by_step() {
    let findings = batch_with_every_severity().findings();
    let order: Vec<_> = findings.iter().map(|one| (one.code, one.step)).collect();
    let expected = [
        ("sink", 2),
        ("drain-vector", 1),
        ("drain-vector", 2),
        ("no-minimum", 1),
    ];
    assert_eq!(order, expected);
    assert_eq!(findings[0].id, Some(RequestId(2)));
}

#[test]
fn what_both_the_calldata_and_the_effects_show_is_one_finding_at_the_field() {
    let case = call(USDC, &[transfer(USDC, STRANGER, 1)]).moves(USDC, ME, STRANGER, 1);
    let findings = case.findings();
    assert_eq!(findings.len(), 1);
    assert_eq!(findings[0].field.as_deref(), Some("f.x"));
    let message = format!("this sends USDC to {STRANGER}: you did not name that address");
    assert_eq!(findings[0].message, message);
}

#[test]
fn a_refusal_counts_only_the_findings_that_stop_the_batch() {
    let refusal = |case: Case| {
        let refusal = Refusal::of(&case.findings(), &case.evidence.requests);
        refusal.map(|refusal| refusal.to_string())
    };
    let gravest = "the guard refused it: sink: the bridge would pay out to the zero address";
    let all = batch_with_every_severity;
    assert_eq!(refusal(all()), Some(format!("{gravest} (and 2 more)")));
    assert_eq!(refusal(lifting(STRANGER, all())), Some(gravest.to_owned()));
    assert_eq!(refusal(call(APP, &[Claim::NoMinimum])), None);
}
