//! 0x's Swap API, version 2, through its AllowanceHolder.

mod actions;
mod api;
mod calldata;
mod contracts;

use crate::decode::Decoders;
use crate::protocol::{DynAction, Info, Protocol};

pub struct ZeroEx;

const INFO: Info = Info {
    aliases: &["0x", "0x protocol", "0x api"],
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::ALLOWANCE_HOLDER),
    ..Info::new("zerox", "0x", "Swaps at the best price that 0x finds")
};

impl Protocol for ZeroEx {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&actions::Swap, &actions::Quote, &actions::Take]
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[calldata::FUNCTIONS],
            ..Decoders::NONE
        }
    }
}
