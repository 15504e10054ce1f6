//! Where a signature is valid: `signatures`.

use alloy::primitives::B256;
use serde_json::json;

use super::case::*;
use crate::decode::TypedData;
use crate::guard::{Finding, FindingKind, assess};
use crate::simulate::Examination;
use crate::types::Payload;

fn findings(payload: Payload, expected_domain: Option<B256>) -> Vec<Finding> {
    let case = Case::new().with_request(payload, reading(APP, &[]));
    let examination = Examination::assuming(case.evidence, expected_domain);
    assess(&examination, &case.mandate, &examination.evidence().names).findings
}

#[test]
fn typed_data_must_be_for_this_chain_and_contract() {
    let document = |chain_id: u64| {
        let domain = json!({"chainId": chain_id, "verifyingContract": APP.to_string()});
        TypedData::document(domain, &[("Vote", "uint256 id")], json!({"id": 1}))
    };
    let own_domain = TypedData::parse(&document(1)).unwrap().domain_separator;
    for (chain_id, expected_domain, expected) in [
        (10, None, Some(FindingKind::WrongChain)),
        (10, Some(own_domain), Some(FindingKind::WrongChain)),
        (1, None, None),
        (1, Some(B256::ZERO), Some(FindingKind::WrongDomain)),
        (1, Some(own_domain), None),
    ] {
        let found = findings(Payload::TypedData(document(chain_id)), expected_domain);
        let kinds: Vec<_> = found.iter().map(|finding| finding.kind).collect();
        assert_eq!(kinds, expected.as_slice(), "{chain_id} {expected_domain:?}");
    }
}

#[test]
fn a_sign_in_must_be_for_this_account_chain_time_and_site() {
    // It expires one second after `NOW`.
    let good = format!(
        "example.com wants you to sign in with your Ethereum account:\n{ME}\n\n\n\
         URI: https://example.com/login\nVersion: 1\nChain ID: 1\nNonce: 12345678\n\
         Issued At: 2027-01-15T07:00:00Z\nExpiration Time: 2027-01-15T08:00:01Z"
    );
    let other_account = good.replace(&ME.to_string(), &FRIEND.to_string());
    for (text, field) in [
        (good.clone(), None),
        ("hello".to_owned(), None),
        (other_account.replace("ID: 1", "ID: 10"), Some("account")),
        (other_account, Some("account")),
        (good.replace("ID: 1", "ID: 10"), Some("chainId")),
        (good.replace("08:00:01", "08:00:00"), Some("expires")),
        (good.replace("//example", "//other"), Some("domain")),
        (good.replace("Version: 1", "Version: 2"), Some("message")),
    ] {
        let found = findings(Payload::Message(text.clone().into_bytes().into()), None);
        let found: Vec<_> = found
            .iter()
            .map(|finding| (finding.kind, finding.field.as_deref()))
            .collect();
        let expected = field.map(|field| (FindingKind::SignIn, Some(field)));
        assert_eq!(found, expected.as_slice(), "{text}");
    }
}
