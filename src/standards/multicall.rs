//! Multicall3, and the `multicall` with which a contract calls itself.

use alloy::primitives::U256;

use crate::decode::{Decoder, Leaf, Reader, Sense};
use crate::types::Call;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder("multicall(bytes[] data)", on_itself),
    Decoder(
        "multicall(bytes32 previousBlockhash, bytes[] data)",
        on_itself,
    ),
    Decoder("multicall(uint256 deadline, bytes[] data)", |r| {
        r.mark("deadline", Sense::Time);
        on_itself(r);
    }),
    Decoder("aggregate((address target, bytes data)[] calls)", each_call),
    Decoder(
        "blockAndAggregate((address target, bytes data)[] calls)",
        each_call,
    ),
    Decoder(
        "tryAggregate(bool requireSuccess, (address target, bytes data)[] calls)",
        each_call,
    ),
    Decoder(
        "tryBlockAndAggregate(bool requireSuccess, (address target, bytes data)[] calls)",
        each_call,
    ),
    Decoder(
        "aggregate3((address target, bool allowFailure, bytes data)[] calls)",
        each_call,
    ),
    Decoder(
        "aggregate3Value((address target, bool allowFailure, uint256 value, bytes data)[] calls)",
        each_call,
    ),
];

/// These run by DELEGATECALL, so the caller stays the same.
pub fn on_itself(r: &mut Reader<'_>) {
    for item in r.items("data") {
        let call = Call::new(r.contract(), r.bytes(&item));
        r.wraps(&item, r.caller(), &call);
    }
}

/// The list `calls`, each made by the contract itself.
pub fn each_call(r: &mut Reader<'_>) {
    for item in r.items("calls") {
        let target = format!("{item}.target");
        let value = format!("{item}.value");
        let data = format!("{item}.data");
        forwards(r, &target, &value, &data);
        if may_fail(r, &item) {
            r.last_may_fail();
        }
    }
}

fn may_fail(r: &Reader<'_>, item: &str) -> bool {
    r.leaf("requireSuccess") == Some(&Leaf::Bool(false))
        || r.leaf(&format!("{item}.allowFailure")) == Some(&Leaf::Bool(true))
}

/// One call that the contract makes, from the fields at these paths. It need not have a value.
pub fn forwards(r: &mut Reader<'_>, target: &str, value: &str, data: &str) {
    let to = r.address(target);
    let wei = if r.has(value) {
        r.uint(value)
    } else {
        U256::ZERO
    };
    let call = Call::new(to, r.bytes(data)).paying(wei);
    r.mark(target, Sense::Unfolded);
    r.mark(value, Sense::Unfolded);
    r.wraps(data, r.contract(), &call);
}
