//! How CoW's calls and typed messages read.

use alloy::primitives::U256;

use crate::decode::{Claim, Decoder, Leaf, Reader, Sense};
use crate::standards::erc7528::asset;
use crate::types::Untrusted;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "setPreSignature(bytes orderUid, bool signed)",
        pre_signature,
    ),
    Decoder("invalidateOrder(bytes orderUid)", |_| {}),
];

pub const MESSAGES: &[Decoder] = &[
    Decoder("OrderCancellations", |_| {}),
    Decoder("Order", order),
];

/// It signs an order of which only the hash is here, so nobody can tell who gets the proceeds.
fn pre_signature(r: &mut Reader<'_>) {
    if r.flag("signed") {
        r.claim("orderUid", Claim::HiddenPayee);
    }
}

fn order(r: &mut Reader<'_>) {
    let sold = r.token("sellToken");
    let bought = asset(r.address("buyToken"));
    let sell_amount = r.amount("sellAmount", sold);
    let fee = r.amount("feeAmount", sold);
    let mut amount = sell_amount.saturating_add(fee);
    // Such an order never counts as filled, so its fee can be taken again and again.
    if !fee.is_zero() && fills_by(r).is_zero() {
        amount = U256::MAX;
    }
    let sells = Claim::Sells {
        asset: sold,
        amount,
    };
    r.claim("sellAmount", sells);

    r.minimum("buyAmount", Some(bought));
    let buys = Claim::Buys {
        asset: bought,
        amount: r.uint("buyAmount"),
    };
    r.claim("buyAmount", buys);

    r.expiry("validTo");
    if r.address("receiver").is_zero() {
        r.mark("receiver", Sense::StandsFor(r.caller()));
    } else {
        r.payee("receiver");
    }
}

/// The amount by which the settlement contract tells how much of the order is filled.
fn fills_by(r: &mut Reader<'_>) -> U256 {
    let is_purchase = r
        .leaf("kind")
        .is_some_and(|kind| *kind == Leaf::Text(Untrusted::new("buy")));
    r.uint(if is_purchase {
        "buyAmount"
    } else {
        "sellAmount"
    })
}
