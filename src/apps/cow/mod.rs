//! CoW Protocol's signed orders.

mod book;
mod order;
mod place;
mod standing;

use alloy::primitives::{Address, address};

pub use book::deliver;
pub use order::{Order, Uid, cancellation, invalidation};
pub use place::{Wish, place, require_fillable};
pub use standing::{Standing, list, standings};

use super::decode::{Claim, Entry, Sense};
use crate::types::Asset;

/// How an order, 1inch and spend permissions write the native coin.
pub(super) const NATIVE: Address = address!("0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE");

pub(super) fn asset(token: Address) -> Asset {
    if token == NATIVE {
        Asset::Native
    } else {
        Asset::Contract(token)
    }
}

pub(super) const FUNCTIONS: &[Entry] = &[
    // It signs an order of which only the hash is here, so nobody can tell who gets the proceeds.
    Entry("setPreSignature(bytes orderUid, bool signed)", |r| {
        if r.flag("signed") {
            r.claim("orderUid", Claim::HiddenPayee);
        }
    }),
    Entry("invalidateOrder(bytes orderUid)", |_| {}),
];

pub(super) const MESSAGES: &[Entry] = &[
    Entry("OrderCancellations", |_| {}),
    Entry("Order", |r| {
        let sold = r.token("sellToken");
        let bought = asset(r.address("buyToken"));
        let amount = r
            .amount("sellAmount", sold)
            .saturating_add(r.amount("feeAmount", sold));
        r.claim(
            "sellAmount",
            Claim::Sells {
                asset: sold,
                amount,
            },
        );
        r.minimum("buyAmount", Some(bought));
        let least = r.uint("buyAmount");
        r.claim(
            "buyAmount",
            Claim::Buys {
                asset: bought,
                amount: least,
            },
        );
        r.expiry("validTo");
        if r.address("receiver").is_zero() {
            r.mark("receiver", Sense::StandsFor(r.caller()))
        } else {
            r.payee("receiver")
        }
    }),
];
