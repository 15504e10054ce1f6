//! CoW Protocol's signed orders.

mod api;
mod contracts;
mod decoders;
mod funds;
mod order;
mod order_book;
mod place;
mod posting;
mod report;
mod state;

use crate::decode::Decoders;
use crate::protocol::follow_up::{FollowUps, SignatureFollowUp};
use crate::protocol::order_book::OrderBook;
use crate::protocol::{DynAction, Info, Protocol};
use crate::types::FollowUp;

pub struct Cow;

const INFO: Info = Info {
    aliases: &["cowswap", "cow swap", "cow protocol"],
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

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&place::PlaceOrder, &order_book::ListOrders]
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[decoders::FUNCTIONS],
            messages: decoders::MESSAGES,
            ..Decoders::NONE
        }
    }

    fn follow_ups(&self) -> Option<&dyn FollowUps> {
        Some(self)
    }

    fn order_book(&self) -> Option<&dyn OrderBook> {
        Some(&order_book::CowBook)
    }
}

impl FollowUps for Cow {
    fn for_signature(&self, follow_up: &FollowUp) -> Option<&dyn SignatureFollowUp> {
        match follow_up {
            FollowUp::PostOrder { .. } | FollowUp::CancelOrders => Some(&posting::Posting),
            FollowUp::KeepPermission => None,
        }
    }
}
