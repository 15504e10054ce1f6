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
    function createAccount(address owner, uint256 salt) returns (address);
    function getAddress(address owner, uint256 salt) returns (address);

    error ExecuteError(uint256 index, bytes error);
}

pub mod coinbase {
    alloy::sol! {
        struct CoinbaseSmartWalletMessage { bytes32 hash; }

        function createAccount(bytes[] owners, uint256 nonce) returns (address);
        function getAddress(bytes[] owners, uint256 nonce) returns (address);
    }
}

mod older {
    alloy::sol! {
        function executeBatch(address[] targets, bytes[] data);
        function executeBatch(address[] targets, uint256[] values, bytes[] data);
        function execute(bytes32 mode, bytes executions);
    }
}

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

pub fn single(Call { to, value, data }: &Call) -> Bytes {
    executeCall {
        target: *to,
        value: *value,
        data: data.clone(),
    }
    .abi_encode()
    .into()
}

/// The same as `batch` for SimpleAccount 0.7.
pub fn batch_in_columns(calls: &[Call]) -> Bytes {
    let (targets, (values, data)) = calls
        .iter()
        .map(|call| (call.to, (call.value, call.data.clone())))
        .unzip();
    older::executeBatch_1Call {
        targets,
        values,
        data,
    }
    .abi_encode()
    .into()
}

/// The same for SimpleAccount 0.6, which can send the native coin only in a call of its own.
pub fn batch_without_values(calls: &[Call]) -> Option<Bytes> {
    if let [call] = calls {
        return Some(single(call));
    }
    let (targets, data) = calls
        .iter()
        .map(|call| (call.to, call.data.clone()))
        .unzip();
    calls.iter().all(|call| call.value.is_zero()).then(|| {
        older::executeBatch_0Call { targets, data }
            .abi_encode()
            .into()
    })
}

/// The same for an ERC-7579 account.
pub fn batch_by_mode(calls: &[Call]) -> Bytes {
    let mode = B256::right_padding_from(&[1]);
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
    Decoder("multiSend(bytes transactions)", multi_send),
    Decoder(
        "execTransaction(address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas, uint256 baseGas, \
         uint256 gasPrice, address gasToken, address refundReceiver, bytes signatures)",
        safe_transaction,
    ),
    // A Safe.
    Decoder(
        "addOwnerWithThreshold(address owner, uint256 threshold)",
        |r| installs(r, "owner"),
    ),
    Decoder(
        "swapOwner(address prevOwner, address oldOwner, address newOwner)",
        |r| installs(r, "newOwner"),
    ),
    Decoder(
        "removeOwner(address prevOwner, address owner, uint256 threshold)",
        changes,
    ),
    Decoder("changeThreshold(uint256 threshold)", changes),
    Decoder("enableModule(address module)", |r| installs(r, "module")),
    Decoder("disableModule(address prevModule, address module)", changes),
    Decoder("setGuard(address guard)", |r| installs(r, "guard")),
    Decoder("setFallbackHandler(address handler)", |r| {
        installs(r, "handler")
    }),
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
    Decoder("SafeTx", safe_transaction),
    // With these an owner signs for the account, whatever is behind the hash.
    Decoder("SafeMessage", |r| r.claim("message", Claim::Blind)),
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

fn installs(r: &mut Reader<'_>, path: &str) {
    let newcomer = r.address(path);
    r.claim(path, Claim::ChangesAccount(Some(newcomer)));
}

fn changes(r: &mut Reader<'_>) {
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

/// ERC-7579 and ERC-7821: the mode's first byte says whether one call follows, a list, or foreign code.
fn by_mode(r: &mut Reader<'_>) {
    const LIST: Decoder = Decoder(
        "batch((address target, uint256 value, bytes data)[] calls)",
        each_call,
    );
    let mode = r.bytes("mode");
    let packed = r.bytes("executions");
    match mode.first() {
        Some(0) if packed.len() >= 52 => {
            let call = Call::new(Address::from_slice(&packed[..20]), packed.slice(52..));
            r.wraps(
                "executions",
                r.contract(),
                &call.paying(U256::from_be_slice(&packed[20..52])),
            );
        }
        Some(1) => r.runs("executions", &LIST),
        Some(0xff) => r.claim(
            "executions",
            Claim::ChangesAccount(packed.get(..20).map(Address::from_slice)),
        ),
        _ => r.leave_undecoded("its mode is not known".into()),
    }
}

/// Each transaction is packed as operation (1 byte), target (20), value (32), length (32) and data.
fn multi_send(r: &mut Reader<'_>) {
    let mut rest = r.bytes("transactions");
    while !rest.is_empty() {
        let length = rest
            .get(53..85)
            .and_then(|word| usize::try_from(U256::from_be_slice(word)).ok());
        let Some(end) = length
            .and_then(|length| length.checked_add(85))
            .filter(|end| *end <= rest.len())
        else {
            return r.leave_undecoded("its list of transactions is malformed".into());
        };
        let call = Call::new(Address::from_slice(&rest[1..21]), rest.slice(85..end));
        r.wraps(
            "transactions",
            r.contract(),
            &call.paying(U256::from_be_slice(&rest[21..53])),
        );
        rest = rest.slice(end..);
    }
}

fn safe_transaction(r: &mut Reader<'_>) {
    forwards(r, "to", "value", "data");
    r.claim("to", Claim::ActsForOwners);
    // Operation 1 runs the target's code as the Safe's own.
    if !r.uint("operation").is_zero() {
        let code = r.address("to");
        r.claim("operation", Claim::ChangesAccount(Some(code)));
    }
    // A Safe pays out "gas" at whatever price the transaction names.
    if !r.uint("gasPrice").is_zero() {
        r.payee("refundReceiver");
    }
}
