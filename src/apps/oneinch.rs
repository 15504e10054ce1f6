//! 1inch's aggregation router, versions 5 and 6.

use super::cow::asset;
use super::decode::{Entry, Reader, Sense};

pub(super) const FUNCTIONS: &[Entry] = &[
    Entry(
        "swap(address executor, (address srcToken, address dstToken, address srcReceiver, address dstReceiver, \
         uint256 amount, uint256 minReturnAmount, uint256 flags) desc, bytes data)",
        swap,
    ),
    Entry(
        "swap(address executor, (address srcToken, address dstToken, address srcReceiver, address dstReceiver, \
         uint256 amount, uint256 minReturnAmount, uint256 flags) desc, bytes permit, bytes data)",
        swap,
    ),
];

fn swap(r: &mut Reader<'_>) {
    let sold = asset(r.address("desc.srcToken"));
    let bought = asset(r.address("desc.dstToken"));
    r.amount("desc.amount", sold);
    r.minimum("desc.minReturnAmount", Some(bought));
    match r.address("desc.dstReceiver").is_zero() {
        true => r.mark("desc.dstReceiver", Sense::StandsFor(r.caller())),
        false => r.payee("desc.dstReceiver"),
    }
}
