//! Decoding that lending markets and vaults have in common.

use alloy::primitives::U256;

use super::Reader;
use crate::types::GrantKind;

/// The usual names of the parameter that says who is paid or credited.
const PAYEE_NAMES: [&str; 6] = [
    "onBehalfOf",
    "onBehalf",
    "dst",
    "to",
    "receiver",
    "receiverAddress",
];

/// Claims each parameter that has one of `PAYEE_NAMES` as a payee. One by any other name needs a
/// call to `Reader::payee`.
pub fn payees(r: &mut Reader<'_>) {
    for name in PAYEE_NAMES {
        if r.has(name) {
            r.payee(name);
        }
    }
}

/// For a function with the parameters `asset` and `amount`, and any of `PAYEE_NAMES`.
pub fn moves(r: &mut Reader<'_>) {
    let asset = r.token("asset");
    r.amount("amount", asset);
    payees(r);
}

/// For a function or a message that gives or revokes the right to manage a whole position.
pub fn appoints(r: &mut Reader<'_>, manager_path: &str, is_allowed_path: &str) {
    let allowed = U256::from(r.flag(is_allowed_path));
    r.grant(GrantKind::Manager, r.itself(), manager_path, allowed);
}
