//! Judges whether a signature is for the place that its request is for.

use alloy::primitives::U256;

use super::finding::{FindingKind, Findings};
use crate::decode::{SignIn, TypedData};
use crate::simulate::Examination;
use crate::types::{Payload, Timestamp};

pub(super) fn judge(examination: &Examination, now: Timestamp, findings: &mut Findings<'_>) {
    examination
        .typed()
        .into_iter()
        .for_each(|typed| judge_domain(examination, typed, findings));
    let evidence = examination.evidence();
    let Some(Payload::Message(message)) = evidence
        .requests
        .first()
        .map(|request| &request.proposal.payload)
    else {
        return;
    };
    let chain = &evidence.names.chain;
    let flaws = match SignIn::read(message) {
        None => Vec::new(),
        Some(None) => vec![(
            "message",
            "it looks like a sign-in, and is not in that form".to_owned(),
        )],
        Some(Some(sign_in)) => [
            (
                sign_in.account != evidence.from,
                "account",
                format!("it signs in {}, not you", sign_in.account),
            ),
            (
                sign_in.chain_id != U256::from(chain.id),
                "chainId",
                format!(
                    "it is for chain {}, and the request for {chain}",
                    sign_in.chain_id
                ),
            ),
            (
                sign_in.expiry.is_some_and(|expiry| expiry <= now.seconds()),
                "expires",
                "it has expired".into(),
            ),
            (
                sign_in.leads_elsewhere(),
                "domain",
                format!(
                    "{} asks for it, and its URI is on another host",
                    sign_in.domain()
                ),
            ),
        ]
        .into_iter()
        .filter_map(|(applies, field, message)| applies.then_some((field, message)))
        .collect(),
    };
    if let Some((field, _)) = flaws.first() {
        let message = flaws
            .iter()
            .map(|(_, message)| message.as_str())
            .collect::<Vec<_>>()
            .join("; ");
        findings
            .at(0, field)
            .add(FindingKind::SignIn, evidence.from, message);
    }
}

fn judge_domain(examination: &Examination, typed: &TypedData, findings: &mut Findings<'_>) {
    let chain = findings.names.chain.clone();
    let contract = typed
        .verifying_contract()
        .unwrap_or(examination.evidence().from);
    if let Some(other) = typed.chain_id().filter(|id| *id != U256::from(chain.id)) {
        let message = format!("it would be valid on chain {other}, but the request is for {chain}");
        findings
            .at(0, "domain.chainId")
            .add(FindingKind::WrongChain, contract, message);
    } else if examination
        .expected_domain()
        .is_some_and(|expected| expected != typed.domain_separator)
    {
        let message = format!(
            "its domain is not that of {}, so it would never verify there",
            findings.names.label(contract)
        );
        findings
            .at(0, "domain")
            .add(FindingKind::WrongDomain, contract, message);
    }
}
