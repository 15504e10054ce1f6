//! Compound V3, which is only decoded.

use crate::decode::lending::{appoints, moves};
use crate::decode::{Decoder, Decoders, Reader};
use crate::protocol::{Info, Protocol};

pub struct Compound;

const INFO: Info = Info {
    is_app: false,
    ..Info::new("compound", "Compound", "Lending on Compound V3")
};

impl Protocol for Compound {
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

const FUNCTIONS: &[Decoder] = &[
    Decoder("supply(address asset, uint256 amount)", moves),
    Decoder("withdraw(address asset, uint256 amount)", moves),
    Decoder(
        "supplyTo(address dst, address asset, uint256 amount)",
        moves,
    ),
    Decoder(
        "supplyFrom(address from, address dst, address asset, uint256 amount)",
        moves,
    ),
    Decoder(
        "withdrawTo(address to, address asset, uint256 amount)",
        moves,
    ),
    Decoder(
        "withdrawFrom(address src, address to, address asset, uint256 amount)",
        moves,
    ),
    Decoder(
        "transferAsset(address dst, address asset, uint256 amount)",
        moves,
    ),
    Decoder("allow(address manager, bool isAllowed)", allows_manager),
];

const MESSAGES: &[Decoder] = &[Decoder("Authorization", allows_manager)];

fn allows_manager(r: &mut Reader<'_>) {
    appoints(r, "manager", "isAllowed");
}
