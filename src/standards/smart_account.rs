//! Smart accounts: their batch calls, and the calls that change who controls them.

use alloy::primitives::{Address, B256, Bytes, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};

use super::multicall::{each_call, forwards};
use crate::decode::{Claim, Decoder, Reader};
use crate::types::Call;

sol! {
    struct Execution { address target; uint256 value; bytes data; }

    function execute(address target, uint256 value, bytes data);
    function executeBatch(Execution[] calls);

    error ExecuteError(uint256 index, bytes error);
}

mod older {
    alloy::sol! {
        function executeBatch(address[] targets, bytes[] data);
        function executeBatch(address[] targets, uint256[] values, bytes[] data);
        function execute(bytes32 mode, bytes executions);
    }
}

/// The first byte of an ERC-7579 or ERC-7821 execution mode.
const MODE_SINGLE: u8 = 0x00;
const MODE_BATCH: u8 = 0x01;
const MODE_DELEGATECALL: u8 = 0xff;

fn executions(calls: &[Call]) -> Vec<Execution> {
    calls
        .iter()
        .map(|call| Execution {
            target: call.to,
            value: call.value,
            data: call.data.clone(),
        })
        .collect()
}

/// The calldata that runs all of `calls` or none, for Simple7702Account and SimpleAccount 0.8.
pub fn batch(calls: &[Call]) -> Bytes {
    executeBatchCall {
        calls: executions(calls),
    }
    .abi_encode()
    .into()
}

/// The calldata that runs one call.
pub fn single(call: &Call) -> Bytes {
    executeCall {
        target: call.to,
        value: call.value,
        data: call.data.clone(),
    }
    .abi_encode()
    .into()
}

/// The same as `batch` for SimpleAccount 0.7.
pub fn batch_in_columns(calls: &[Call]) -> Bytes {
    let batch = older::executeBatch_1Call {
        targets: calls.iter().map(|call| call.to).collect(),
        values: calls.iter().map(|call| call.value).collect(),
        data: calls.iter().map(|call| call.data.clone()).collect(),
    };
    batch.abi_encode().into()
}

/// The same for SimpleAccount 0.6, which can send the native coin only in a call of its own.
pub fn batch_without_values(calls: &[Call]) -> Option<Bytes> {
    if let [call] = calls {
        return Some(single(call));
    }
    if calls.iter().any(|call| !call.value.is_zero()) {
        return None;
    }
    let batch = older::executeBatch_0Call {
        targets: calls.iter().map(|call| call.to).collect(),
        data: calls.iter().map(|call| call.data.clone()).collect(),
    };
    Some(batch.abi_encode().into())
}

/// The same for an ERC-7579 account.
pub fn batch_by_mode(calls: &[Call]) -> Bytes {
    let mode = B256::right_padding_from(&[MODE_BATCH]);
    let executions = executions(calls).abi_encode().into();
    older::executeCall { mode, executions }.abi_encode().into()
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder("execute(address target, uint256 value, bytes data)", |r| {
        forwards(r, "target", "value", "data")
    }),
    Decoder(
        "executeBatch((address target, uint256 value, bytes data)[] calls)",
        each_call,
    ),
    Decoder("executeBatch(address[] target, bytes[] data)", in_columns),
    Decoder(
        "executeBatch(address[] target, uint256[] value, bytes[] data)",
        in_columns,
    ),
    Decoder("execute(bytes32 mode, bytes executions)", by_mode),
    // ERC-7579, proxies, and accounts with owners.
    Decoder(
        "installModule(uint256 moduleTypeId, address module, bytes initData)",
        |r| installs(r, "module"),
    ),
    Decoder(
        "uninstallModule(uint256 moduleTypeId, address module, bytes deInitData)",
        changes,
    ),
    Decoder("upgradeTo(address implementation)", |r| {
        installs(r, "implementation")
    }),
    Decoder(
        "upgradeToAndCall(address implementation, bytes data)",
        |r| installs(r, "implementation"),
    ),
    Decoder("transferOwnership(address newOwner)", |r| {
        installs(r, "newOwner")
    }),
    Decoder("renounceOwnership()", changes),
    Decoder("addOwnerAddress(address owner)", |r| installs(r, "owner")),
    Decoder("addOwnerPublicKey(bytes32 x, bytes32 y)", changes),
    Decoder("removeOwnerAtIndex(uint256 index, bytes owner)", changes),
];

pub const MESSAGES: &[Decoder] = &[
    // With this an owner signs for the account, whatever is behind the hash.
    Decoder("CoinbaseSmartWalletMessage", |r| {
        r.claim("hash", Claim::Blind)
    }),
    // For an account with EntryPoint 0.8's code, this signature runs any call, unsimulated.
    Decoder("PackedUserOperation", |r| {
        let call = Call::new(r.address("sender"), r.bytes("callData"));
        r.wraps("callData", call.to, &call);
        r.claim("callData", Claim::ChangesAccount(None));
    }),
];

pub(super) fn installs(r: &mut Reader<'_>, path: &str) {
    let newcomer = r.address(path);
    r.claim(path, Claim::ChangesAccount(Some(newcomer)));
}

pub(super) fn changes(r: &mut Reader<'_>) {
    r.claim("to", Claim::ChangesAccount(None));
}

fn in_columns(r: &mut Reader<'_>) {
    for index in 0..r.items("target").len() {
        forwards(
            r,
            &format!("target[{index}]"),
            &format!("value[{index}]"),
            &format!("data[{index}]"),
        );
    }
}

/// The mode says whether one call follows, a list of calls, or code to run as the account's own.
fn by_mode(r: &mut Reader<'_>) {
    const LIST: Decoder = Decoder(
        "batch((address target, uint256 value, bytes data)[] calls)",
        each_call,
    );
    let mode = r.bytes("mode");
    let packed = r.bytes("executions");
    match mode.first().copied() {
        // Packed as target (20 bytes), value (32) and data.
        Some(MODE_SINGLE) if packed.len() >= 52 => {
            let target = Address::from_slice(&packed[..20]);
            let value = U256::from_be_slice(&packed[20..52]);
            let call = Call::new(target, packed.slice(52..)).paying(value);
            r.wraps("executions", r.contract(), &call);
        }
        Some(MODE_BATCH) => r.runs("executions", &LIST),
        Some(MODE_DELEGATECALL) => {
            let code = packed.get(..20).map(Address::from_slice);
            r.claim("executions", Claim::ChangesAccount(code));
        }
        _ => r.leave_undecoded("its mode is not known".into()),
    }
    // The second byte is zero where a call that fails reverts the others.
    if mode.get(1) != Some(&0) {
        r.last_may_fail();
    }
}
