use alloy::primitives::{Address, B256, U256, address};
use serde_json::{Value, json};

use super::SessionFile;
use super::signed::SignedTx;
use crate::store::journal::Status;
use crate::store::session::{Doubt, Host, Queued, Session, Signed, SignedDetails};
use crate::types::{Call, ExecutionKind, Payload, Proposal, RequestId, Timestamp, Untrusted};

const ALICE: Address = address!("0x70997970C51812dc3A010C7d01b50e0d17dc79C8");
const SESSION_ID: &str = "3f0c1f5e-8a54-4c0b-9d55-0c8a1f1f7a10";

fn read(file: &Value) -> Session {
    let file: SessionFile = serde_json::from_str(&file.to_string()).unwrap();
    file.into_session(7)
}

fn write(session: Session) -> Value {
    serde_json::to_value(SessionFile::from(session)).unwrap()
}

/// Every field of format 1, in its order.
fn full_file() -> Value {
    let hash = B256::repeat_byte(0xab);
    let lower_case = format!("{ALICE:#x}");
    let pending = json!({
        "id": "tx-2",
        "kind": "transaction",
        "from": ALICE.to_string(),
        "to": ALICE.to_string(),
        "value": "5",
        "data": "0x01",
        "chainId": 1,
        "description": "Pay",
        "timestamp": 1000,
        "functionSignature": "pay()",
        "trusted": true,
        "sequel": "keepPermission",
        "lastSimulation": {"ids": ["tx-2"], "failure": [1, "it reverted"]},
    });
    let signed = json!({
        "id": "tx-1",
        "status": "pending",
        "txHash": hash,
        "userOpHash": hash,
        "journalId": "tx-1",
        "chainId": 1,
        "from": ALICE.to_string(),
        "signature": "0x02",
        "description": "Paid",
        "kind": "transaction",
        "to": ALICE.to_string(),
    });
    let backend_request = json!({
        "id": "tx-2",
        "fingerprint": hash,
        "isTypedData": false,
        "isReported": true,
        "doubt": "changed",
    });
    let backend = json!({
        "requests": {"9": backend_request},
        "ownIds": ["tx-1"],
        "toldWallet": [lower_case, 1],
        "toldModel": "large",
        "isUnanswered": true,
        "secretMarks": [[12, "0x01020304"]],
    });
    json!({
        "formatVersion": 1,
        "sessionId": SESSION_ID,
        "clientId": SESSION_ID,
        "localId": 7,
        "title": "pay alice",
        "baseUrl": "https://backend.example",
        "app": "tokens",
        "model": "large",
        "secretHandles": {"NAME": "handle"},
        "backend": backend,
        "wallet": lower_case,
        "publicKey": ALICE.to_string(),
        "chainId": 1,
        "pendingTxs": [pending],
        "signedTxs": [signed],
        "lastRequestId": 2,
        "messages": [{"sender": "user", "content": "pay alice", "timestamp": 1000}],
        "events": [{"type": "tool-call", "ids": ["tx-2"], "text": "send", "timestamp": 1000}],
        "namedAddresses": [lower_case],
        "relayed": ["tx-2"],
        "isRelaying": true,
        "lastBatch": ["tx-2"],
        "keyed": {hash.to_string(): {"reply": "Queued", "requests": [pending]}},
        "agentMemory": {"seenMessages": 2},
        "modelMemory": {"offer": null},
        "createdAt": 1000,
        "updatedAt": 2000,
    })
}

#[test]
fn every_field_is_written_back_under_its_name_and_in_its_place() {
    let file = full_file();
    assert_eq!(write(read(&file)).to_string(), file.to_string());
}

#[test]
fn the_model_reads_what_the_file_says() {
    let session = read(&full_file());
    assert_eq!(
        session.host().unwrap().to_string(),
        "https://backend.example"
    );
    assert_eq!(
        session.backend.doubt_about(RequestId(2)),
        Some(Doubt::Changed)
    );
    assert_eq!(session.backend.told_wallet.unwrap().address, Some(ALICE));
    assert_eq!(session.signed()[0].to, Some(ALICE));
    let call = session.request(RequestId(2)).unwrap().call().unwrap();
    assert_eq!(*call, Call::new(ALICE, [1]).paying(U256::from(5)));
    assert!(session.retained.is_empty());
}

#[test]
fn what_the_npm_client_wrote_survives_a_rewrite() {
    let file = json!({
        "sessionId": SESSION_ID,
        "baseUrl": "not a URL",
        "privateKey": "0x01",
        "apiKey": "key",
        "future": {"big": 1},
        "pendingTxs": [{
            "id": "tx-3",
            "kind": "transaction",
            "txId": 41,
            "to": format!("{ALICE:#x}"),
            "payload": {"own": true},
        }],
        "signedTxs": [{"id": "tx-1", "to": 5, "aaProvider": "some"}],
    });
    let mut session = read(&file);
    session.catch_up(&[], &[]);
    assert!(session.has_clear_keys());
    assert!(session.host().is_err());
    assert_eq!(session.signed()[0].status, Status::Confirmed);
    assert_eq!(session.backend.requests[&41].id, RequestId(3));

    let written = write(session);
    for name in ["baseUrl", "privateKey", "apiKey", "future"] {
        assert_eq!(written[name], file[name], "{name}");
    }
    for name in ["txId", "to", "value", "data", "payload"] {
        assert_eq!(
            written["pendingTxs"][0][name], file["pendingTxs"][0][name],
            "{name}"
        );
    }
    assert_eq!(written["pendingTxs"][0]["chainId"], 1);
    assert_eq!(written["signedTxs"][0]["to"], 5);
    assert_eq!(written["signedTxs"][0]["aaProvider"], "some");
}

#[test]
fn a_session_with_another_clients_fields_does_not_move() {
    for (name, moves) in [("chainId", true), ("apiKey", false), ("future", false)] {
        let value = if name == "apiKey" {
            json!("key")
        } else {
            json!(1)
        };
        let mut session = read(&json!({"sessionId": SESSION_ID, name: value}));
        assert_eq!(session.move_if_unused(&Host::Embedded), moves, "{name}");
    }
}

#[test]
fn every_kind_of_request_reads_back_as_it_was_queued() {
    let delegation = Payload::Delegation {
        code: Address::repeat_byte(7),
        carrier: Call::idle(ALICE),
    };
    let document = serde_json::from_str(r#"{"amount": 123456789012345678901234567890}"#).unwrap();
    for (kind, payload) in [
        ("transaction", Payload::Call(Call::new(ALICE, [1, 2]))),
        ("delegation", delegation),
        ("personal_sign", Payload::Message([3].into())),
        ("eip712_sign", Payload::TypedData(document)),
    ] {
        let mut session = Session::new(7, &Host::Embedded);
        let proposal = Proposal::new(1, Some(ALICE), payload, Untrusted::new(kind));
        let queued = session.queue(vec![proposal]).unwrap();
        let file = write(session);
        assert_eq!(file["pendingTxs"][0]["kind"], kind);
        assert_eq!(read(&file).pending()[0].request, queued[0]);
    }
}

#[test]
fn a_request_that_cannot_be_read_names_its_field() {
    for (entry, field) in [
        (json!({"id": "tx-1", "kind": "other"}), "\"kind\""),
        (json!({"id": "tx-1", "kind": "transaction"}), "\"to\""),
        (json!({"id": "tx-1", "kind": "eip712_sign"}), "payload"),
    ] {
        let error = serde_json::from_value::<Queued>(entry).unwrap_err();
        assert_eq!(error.to_string(), format!("tx-1 has no valid {field}"));
    }
}

#[test]
fn a_new_record_has_the_npm_clients_fields() {
    let hash = B256::repeat_byte(1);
    let signed_at = Timestamp::from_seconds(1);
    let record = Signed {
        id: RequestId(1),
        status: Status::Confirmed,
        tx_hash: Some(hash),
        user_op_hash: None,
        journal_id: None,
        chain_id: None,
        from: None,
        to: Some(ALICE),
        signature: None,
        description: Untrusted::new("Paid"),
        ticket: None,
        details: SignedDetails::Transaction {
            execution_kind: ExecutionKind::Plain,
            is_batched: false,
            is_sponsored: true,
            value: Some(U256::from(5)),
            signed_at,
        },
    };
    let expected = json!({
        "id": "tx-1",
        "status": "confirmed",
        "txHash": hash,
        "description": "Paid",
        "kind": "transaction",
        "txHashes": [hash],
        "executionKind": "eoa",
        "batched": false,
        "sponsored": true,
        "to": ALICE.to_string(),
        "value": "5",
        "timestamp": signed_at,
    });
    let written = serde_json::to_string(&SignedTx::from(record)).unwrap();
    assert_eq!(written, expected.to_string());
}
