//! Payments, wrapping and approvals.

mod decoders;

use crate::decode::Decoders;
use crate::protocol::{Info, Protocol};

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

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[decoders::FUNCTIONS],
            ..Decoders::NONE
        }
    }
}
