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
    event UserOperationRevertReason(
        bytes32 indexed hash, address indexed sender, uint256 nonce, bytes reason
    );
    event PostOpRevertReason(
        bytes32 indexed hash, address indexed sender, uint256 nonce, bytes reason
    );
    event UserOperationPrefundTooLow(bytes32 indexed hash, address indexed sender, uint256 nonce);
}

/// Why the EntryPoint says that an operation failed.
enum LoggedFailure {
    CallReverted(Bytes),
    PaymasterUnpaid,
    PrefundTooLow,
}

#[derive(Clone, Debug)]
pub struct OperationOutcome {
    pub event: UserOperationEvent,
    /// What was logged while it ran, without its validation and without other operations.
    pub logs: Vec<Log>,
}

impl OperationOutcome {
    /// Why it failed, if it did.
    pub fn failure(&self, catalog: &Catalog, entry_point: Address) -> Option<Untrusted> {
        if self.event.success {
            return None;
        }
        Some(match self.logged_failure(entry_point) {
            Some(LoggedFailure::CallReverted(reason)) => explain_revert(catalog, &reason),
            Some(LoggedFailure::PaymasterUnpaid) => {
                Untrusted::new("the paymaster could not take its fee")
            }
            Some(LoggedFailure::PrefundTooLow) => {
                Untrusted::new("it used more gas than it had paid for")
            }
            None => explain_revert(catalog, &Bytes::new()),
        })
    }

    /// Whether it failed because the paymaster could not take its fee.
    pub fn is_paymaster_unpaid(&self, entry_point: Address) -> bool {
        matches!(
            self.logged_failure(entry_point),
            Some(LoggedFailure::PaymasterUnpaid)
        )
    }

    fn logged_failure(&self, entry_point: Address) -> Option<LoggedFailure> {
        for log in self.logs.iter().filter(|log| log.address == entry_point) {
            if let Ok(event) = UserOperationRevertReason::decode_log(log) {
                return Some(LoggedFailure::CallReverted(event.data.reason));
            }
            if PostOpRevertReason::decode_log(log).is_ok() {
                return Some(LoggedFailure::PaymasterUnpaid);
            }
            if UserOperationPrefundTooLow::decode_log(log).is_ok() {
                return Some(LoggedFailure::PrefundTooLow);
            }
        }
        None
    }
}

/// The operations that this EntryPoint ran, in order.
pub fn outcomes(entry_point: Address, logs: &[Log]) -> Vec<OperationOutcome> {
    let mut outcomes = Vec::new();
    let mut current_logs = Vec::new();
    for log in logs {
        if log.address != entry_point {
            current_logs.push(log.clone());
        } else if let Ok(event) = UserOperationEvent::decode_log(log) {
            outcomes.push(OperationOutcome {
                event: event.data,
                logs: std::mem::take(&mut current_logs),
            });
        } else if log.topics() == [BeforeExecution::SIGNATURE_HASH] {
            // What came before this was validation.
            current_logs.clear();
        } else {
            current_logs.push(log.clone());
        }
    }
    outcomes
}
