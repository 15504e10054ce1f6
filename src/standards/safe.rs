//! Safe: its transactions, its MultiSend libraries, and the calls that change who controls it.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;

use super::multicall::forwards;
use super::smart_account::{changes, installs};
use crate::chain::Contract;
use crate::decode::{Claim, Decoder, Reader};
use crate::types::Call;

sol! {
    function multiSend(bytes transactions);
    function execTransaction(
        address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas, uint256 baseGas,
        uint256 gasPrice, address gasToken, address refundReceiver, bytes signatures
    ) returns (bool);
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder("multiSend(bytes transactions)", multi_send),
    Decoder(
        "execTransaction(address to, uint256 value, bytes data, uint8 operation, \
         uint256 safeTxGas, uint256 baseGas, uint256 gasPrice, address gasToken, \
         address refundReceiver, bytes signatures)",
        transaction,
    ),
    // It counts as the caller's signature of the transaction that has this hash.
    Decoder("approveHash(bytes32 hashToApprove)", |r| {
        r.claim("hashToApprove", Claim::Blind)
    }),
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
    Decoder("setModuleGuard(address guard)", |r| installs(r, "guard")),
    Decoder("setFallbackHandler(address handler)", |r| {
        installs(r, "handler")
    }),
];

pub const MESSAGES: &[Decoder] = &[
    Decoder("SafeTx", transaction),
    // With this an owner signs for the Safe, whatever is behind the hash.
    Decoder("SafeMessage", |r| r.claim("message", Claim::Blind)),
];

/// A call that a Safe makes.
pub struct Operation {
    pub call: Call,
    /// The target's code runs as the Safe's own.
    pub is_delegate: bool,
}

/// What a call of `multiSend` does. `None` for any other calldata.
pub fn operations_in(calldata: &[u8]) -> Option<Vec<Operation>> {
    let mut rest = multiSendCall::abi_decode(calldata).ok()?.transactions;
    let mut operations = Vec::new();
    while !rest.is_empty() {
        operations.push(take_operation(&mut rest)?);
    }
    Some(operations)
}

/// Each is packed as operation (1 byte), target (20), value (32), data length (32) and data.
fn take_operation(packed: &mut Bytes) -> Option<Operation> {
    const HEADER: usize = 85;
    let header = packed.get(..HEADER)?;
    let is_delegate = header[0] != 0;
    let target = Address::from_slice(&header[1..21]);
    let value = U256::from_be_slice(&header[21..53]);
    let data_length = usize::try_from(U256::from_be_slice(&header[53..])).ok()?;
    let end = data_length.checked_add(HEADER)?;
    if end > packed.len() {
        return None;
    }
    let call = Call::new(target, packed.slice(HEADER..end)).paying(value);
    *packed = packed.slice(end..);
    Some(Operation { call, is_delegate })
}

fn multi_send(r: &mut Reader<'_>) {
    let mut rest = r.bytes("transactions");
    while !rest.is_empty() {
        let Some(Operation { call, is_delegate }) = take_operation(&mut rest) else {
            return r.leave_undecoded("its list of transactions is malformed".into());
        };
        if is_delegate {
            delegate_call(r, "transactions", "transactions", &call);
        } else {
            r.wraps("transactions", r.contract(), &call);
        }
    }
}

fn transaction(r: &mut Reader<'_>) {
    if r.uint("operation").is_zero() {
        forwards(r, "to", "value", "data");
    } else {
        let call = Call::new(r.address("to"), r.bytes("data"));
        delegate_call(r, "operation", "data", &call);
    }
    r.claim("to", Claim::ActsForOwners);

    let is_refunded = !r.uint("gasPrice").is_zero();
    // With either of these set, a Safe goes on after its call has failed.
    if is_refunded || !r.uint("safeTxGas").is_zero() {
        r.last_may_fail();
    }
    // A Safe pays out "gas" at whatever price the transaction names.
    if is_refunded {
        r.payee("refundReceiver");
    }
}

/// The code runs as the Safe, so its calldata reads as a call of the Safe to itself.
fn delegate_call(r: &mut Reader<'_>, operation_path: &str, data_path: &str, call: &Call) {
    let code = call.to;
    if r.chain().role_of(code) != Some(Contract::SAFE_MULTI_SEND) {
        r.claim(operation_path, Claim::ChangesAccount(Some(code)));
        r.claim(operation_path, Claim::DelegateCall(code));
    }
    let safe = r.contract();
    r.wraps(data_path, safe, &Call::new(safe, call.data.clone()));
}
