//! An operation as bundlers and paymasters take it (ERC-7769).

use alloy::eips::eip7702::SignedAuthorization;
use alloy::primitives::{B256, U64, U128};
use serde_json::{Value, json};

use crate::standards::entry_point::{EntryPointVersion, Operation, Setup};

/// Without the signature and the EIP-7702 marker, which only the final form has.
pub(super) fn unsigned(
    operation: &Operation,
    authorization: Option<&SignedAuthorization>,
) -> Value {
    let gas = operation.gas;
    let mut json = json!({
        "sender": operation.sender.to_string(),
        "nonce": U64::from(operation.nonce),
        "callData": operation.call_data,
        "callGasLimit": U64::from(gas.call),
        "verificationGasLimit": U64::from(gas.verification),
        "preVerificationGas": U64::from(gas.pre_verification),
        "maxFeePerGas": U128::from(operation.max_fee),
        "maxPriorityFeePerGas": U128::from(operation.tip),
    });
    if operation.entry_point.version == EntryPointVersion::V06 {
        json["initCode"] = json!(operation.init_code());
        json["paymasterAndData"] = json!(operation.paymaster_and_data());
        return json;
    }
    if let Setup::Deploy(call) = &operation.setup {
        json["factory"] = json!(call.to.to_string());
        json["factoryData"] = json!(call.data);
    }
    if let Some((paymaster, data)) = &operation.paymaster {
        json["paymaster"] = json!(paymaster.to_string());
        json["paymasterData"] = json!(data);
        json["paymasterVerificationGasLimit"] = json!(U64::from(gas.paymaster_verification));
        json["paymasterPostOpGasLimit"] = json!(U64::from(gas.post_op));
    }
    if let Some(authorization) = authorization {
        json["eip7702Auth"] = json!({
            "address": authorization.address.to_string(),
            "chainId": authorization.chain_id,
            "nonce": U64::from(authorization.nonce),
            "yParity": format!("{:#04x}", authorization.y_parity()),
            "r": B256::from(authorization.r()),
            "s": B256::from(authorization.s()),
        });
    }
    json
}

/// Without the EIP-7702 marker: in an estimate Rundler does not read its short form, nor alto its
/// padded one.
pub(super) fn for_estimate(
    operation: &Operation,
    authorization: Option<&SignedAuthorization>,
) -> Value {
    let mut json = unsigned(operation, authorization);
    json["signature"] = json!(operation.signature);
    json
}

pub(super) fn signed(operation: &Operation, authorization: Option<&SignedAuthorization>) -> Value {
    let mut json = for_estimate(operation, authorization);
    if operation.is_marked() {
        json["factory"] = json!("0x7702");
        json["factoryData"] = json!("0x");
    }
    json
}
