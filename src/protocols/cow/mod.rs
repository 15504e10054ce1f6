//! CoW Protocol's signed orders.

pub mod contracts;

pub use crate::agent::old::cow::deliver;
pub use crate::agent::old::cow::{Order, Uid, cancellation, invalidation};
pub use crate::agent::old::cow::{OrderState, list, standings};
pub use crate::agent::old::cow::{Wish, place, require_fillable};

use crate::decode::{Claim, Decoder, Decoders, Sense};
use crate::protocol::{Info, Protocol};
use crate::standards::erc7528::asset;

pub(super) const FUNCTIONS: &[Decoder] = &[
    // It signs an order of which only the hash is here, so nobody can tell who gets the proceeds.
    Decoder("setPreSignature(bytes orderUid, bool signed)", |r| {
        if r.flag("signed") {
            r.claim("orderUid", Claim::HiddenPayee);
        }
    }),
    Decoder("invalidateOrder(bytes orderUid)", |_| {}),
];

pub(super) const MESSAGES: &[Decoder] = &[
    Decoder("OrderCancellations", |_| {}),
    Decoder("Order", |r| {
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

pub struct Cow;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::VAULT_RELAYER),
    ..Info::new(
        "cow",
        "CoW",
        "Market and limit orders on CoW Protocol, signed and free of gas",
    )
};

impl Protocol for Cow {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[FUNCTIONS],
            messages: MESSAGES,
            ..Decoders::NONE
        }
    }
}
