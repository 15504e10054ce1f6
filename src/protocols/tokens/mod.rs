//! Payments, wrapping and approvals.

mod approvals;
mod approve;
mod decoders;
mod revoke;
mod send;
mod wrap;

use crate::decode::Decoders;
use crate::protocol::{DynAction, Info, Protocol};

pub struct Tokens;

const INFO: Info = Info::new(
    "tokens",
    "tokens",
    "Send and wrap coins and tokens; set, list and revoke approvals",
);

impl Protocol for Tokens {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[
            &send::Pay,
            &wrap::Wrap,
            &wrap::Unwrap,
            &approve::Approve,
            &approvals::ListApprovals,
            &revoke::Revoke,
            &revoke::RevokeListed,
        ]
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[decoders::FUNCTIONS],
            ..Decoders::NONE
        }
    }
}
