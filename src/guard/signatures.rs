//! Judges whether a signature is for the chain, contract and site that its request is for.

use alloy::primitives::U256;

use super::finding::{FindingKind, Findings, Location};
use crate::decode::{SignIn, TypedData};
use crate::simulate::{Evidence, Examination};
use crate::types::{Payload, Timestamp};

pub(super) fn judge(examination: &Examination, now: Timestamp, findings: &mut Findings<'_>) {
    if let Some(typed) = examination.typed() {
        judge_domain(examination, typed, findings);
    }
    if let Payload::Message(message) = examination.payload() {
        judge_sign_in(examination.evidence(), message, now, findings);
    }
}

fn judge_domain(examination: &Examination, typed: &TypedData, findings: &mut Findings<'_>) {
    let names = findings.names;
    let chain = &names.chain;
    let signer = examination.evidence().from;
    let contract = typed.verifying_contract().unwrap_or(signer);
    if let Some(chain_id) = typed.chain_id()
        && chain_id != U256::from(chain.id)
    {
        let at = Location::field(0, "domain.chainId");
        let message =
            format!("it would be valid on chain {chain_id}, but the request is for {chain}");
        findings.add(&at, FindingKind::WrongChain, contract, message);
    } else if let Some(expected) = examination.expected_domain()
        && expected != typed.domain_separator
    {
        let at = Location::field(0, "domain");
        let label = names.label(contract);
        let message = format!("its domain is not that of {label}, so it would never verify there");
        findings.add(&at, FindingKind::WrongDomain, contract, message);
    }
}

/// All that is wrong with a sign-in is one finding, at the first field that is wrong.
fn judge_sign_in(evidence: &Evidence, message: &[u8], now: Timestamp, findings: &mut Findings<'_>) {
    let flaws = match SignIn::parse(message) {
        Some(sign_in) => flaws_of(&sign_in, evidence, now),
        None if SignIn::resembles(message) => {
            let text = "it looks like a sign-in, and is not in that form";
            vec![Flaw::new("message", text)]
        }
        None => return,
    };
    let Some(first) = flaws.first() else {
        return;
    };
    let texts: Vec<&str> = flaws.iter().map(|flaw| flaw.text.as_str()).collect();
    let at = Location::field(0, first.field);
    findings.add(&at, FindingKind::SignIn, evidence.from, texts.join("; "));
}

struct Flaw {
    field: &'static str,
    text: String,
}

impl Flaw {
    fn new(field: &'static str, text: impl Into<String>) -> Self {
        let text = text.into();
        Self { field, text }
    }
}

fn flaws_of(sign_in: &SignIn, evidence: &Evidence, now: Timestamp) -> Vec<Flaw> {
    let chain = &evidence.names.chain;
    let mut flaws = Vec::new();
    if sign_in.account != evidence.from {
        let text = format!("it signs in {}, not you", sign_in.account);
        flaws.push(Flaw::new("account", text));
    }
    let chain_id = sign_in.chain_id;
    if chain_id != U256::from(chain.id) {
        let text = format!("it is for chain {chain_id}, and the request for {chain}");
        flaws.push(Flaw::new("chainId", text));
    }
    if sign_in.expiry.is_some_and(|expiry| expiry <= now.seconds()) {
        flaws.push(Flaw::new("expires", "it has expired"));
    }
    if sign_in.leads_elsewhere() {
        let site = sign_in.domain();
        let text = format!("{site} asks for it, and its URI is on another host");
        flaws.push(Flaw::new("domain", text));
    }
    flaws
}
