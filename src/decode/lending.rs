//! Decoding that lending markets and vaults have in common.

use alloy::primitives::U256;

use super::Reader;
use crate::types::GrantKind;

/// Marks whichever of the usual names for a beneficiary the function has.
pub fn payees(r: &mut Reader<'_>) {
    for path in [
        "onBehalfOf",
        "onBehalf",
        "dst",
        "to",
        "receiver",
        "receiverAddress",
    ] {
        if r.has(path) {
            r.payee(path);
        }
    }
}

/// For a function that moves `amount` of `asset`.
pub fn moves(r: &mut Reader<'_>) {
    let asset = r.token("asset");
    r.amount("amount", asset);
    payees(r);
}

/// For a function that gives or takes the right to manage a whole position.
pub fn appoints(r: &mut Reader<'_>, manager: &str, flag: &str) {
    let allowed = U256::from(r.flag(flag));
    r.grant(GrantKind::Manager, r.itself(), manager, allowed);
}
