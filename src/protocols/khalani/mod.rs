//! Khalani's Hyperstream API: routes to another chain, the deposit that starts one, and its order.

mod actions;
mod api;
mod deposit;
mod orders;
mod quotes;

use crate::protocol::follow_up::{DepositFollowUp, FollowUps};
use crate::protocol::{DynAction, Info, Protocol};
use crate::types::{Quoted, Untrusted};

pub struct Khalani;

const INFO: Info = Info::new(
    "khalani",
    api::NAME,
    "Routes to other chains through Khalani, and their orders",
);

impl Protocol for Khalani {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[
            &actions::ListRoutes,
            &actions::SendByRoute,
            &actions::Take,
            &orders::Orders,
        ]
    }

    fn follow_ups(&self) -> Option<&dyn FollowUps> {
        Some(self)
    }
}

impl FollowUps for Khalani {
    fn for_deposit(&self, quote: &Quoted) -> Option<&dyn DepositFollowUp> {
        if quote.provider != Untrusted::new(api::NAME) {
            return None;
        }
        Some(&orders::Announcer)
    }
}
