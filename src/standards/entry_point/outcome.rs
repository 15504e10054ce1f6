//! What a bundle's logs say of each operation in it.

use alloy::primitives::{Address, Bytes, Log};
use alloy::sol;
use alloy::sol_types::SolEvent;

use crate::decode::Catalog;
use crate::standards::explain_revert;
use crate::types::Untrusted;

sol! {
    #[derive(Debug)]
    event UserOperationEvent(
        bytes32 indexed hash, address indexed sender, address indexed paymaster,
        uint256 nonce, bool success, uint256 cost, uint256 gasUsed
    );
    event BeforeExecution();
    event UserOperationRevertReason(bytes32 indexed hash, address indexed sender, uint256 nonce, bytes reason);
    event PostOpRevertReason(bytes32 indexed hash, address indexed sender, uint256 nonce, bytes reason);
    event UserOperationPrefundTooLow(bytes32 indexed hash, address indexed sender, uint256 nonce);
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub event: UserOperationEvent,
    /// What was logged while it ran, without its validation and without other operations.
    pub logs: Vec<Log>,
}

impl Outcome {
    /// Why it failed, if it did.
    pub fn failure(&self, catalog: &Catalog, entry_point: Address) -> Option<Untrusted> {
        let reason = |log: &Log| {
            let call = UserOperationRevertReason::decode_log(log)
                .map(|event| explain_revert(catalog, &event.reason));
            let charge =
                PostOpRevertReason::decode_log(log).map(|_| "the paymaster could not take its fee");
            let funds = UserOperationPrefundTooLow::decode_log(log)
                .map(|_| "it used more gas than it had paid for");
            call.or(charge.or(funds).map(Untrusted::new)).ok()
        };
        let mut own = self.logs.iter().filter(|log| log.address == entry_point);
        (!self.event.success).then(|| {
            own.find_map(reason)
                .unwrap_or_else(|| explain_revert(catalog, &Bytes::new()))
        })
    }
}

/// The operations that this EntryPoint ran, in order.
pub fn outcomes(entry_point: Address, logs: &[Log]) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    let mut since = Vec::new();
    for log in logs {
        match UserOperationEvent::decode_log(log) {
            _ if log.address != entry_point => since.push(log.clone()),
            Ok(event) => outcomes.push(Outcome {
                event: event.data,
                logs: std::mem::take(&mut since),
            }),
            Err(_) if log.topics() == [BeforeExecution::SIGNATURE_HASH] => since.clear(),
            Err(_) => since.push(log.clone()),
        }
    }
    outcomes
}
