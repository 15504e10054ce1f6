//! 0x's swap API.

pub mod contracts;

use crate::decode::Decoders;
use crate::protocol::{Info, Protocol};

pub struct ZeroEx;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::ALLOWANCE_HOLDER),
    ..Info::new("zerox", "0x", "Swaps at the best price that 0x finds")
};

impl Protocol for ZeroEx {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[super::routes::FUNCTIONS],
            ..Decoders::NONE
        }
    }
}
