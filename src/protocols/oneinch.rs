//! 1inch's aggregation router, versions 5 and 6.

use alloy::primitives::U256;

use crate::decode::{Decoder, Decoders, Reader, Sense};
use crate::protocol::{Info, Protocol};
use crate::standards::erc7528::asset;

/// The bit of `flags` that lets a swap sell less, for less than its minimum.
const PARTIAL_FILL: usize = 0;

const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "swap(address executor, (address srcToken, address dstToken, address srcReceiver, \
         address dstReceiver, uint256 amount, uint256 minReturnAmount, uint256 flags) desc, \
         bytes data)",
        swap,
    ),
    Decoder(
        "swap(address executor, (address srcToken, address dstToken, address srcReceiver, \
         address dstReceiver, uint256 amount, uint256 minReturnAmount, uint256 flags) desc, \
         bytes permit, bytes data)",
        swap,
    ),
];

fn swap(r: &mut Reader<'_>) {
    let sold = asset(r.address("desc.srcToken"));
    let bought = asset(r.address("desc.dstToken"));
    let most = r.amount("desc.amount", sold);
    r.minimum("desc.minReturnAmount", Some(bought));
    let least = if r.uint("desc.flags").bit(PARTIAL_FILL) {
        U256::ZERO
    } else {
        r.uint("desc.minReturnAmount")
    };
    r.trades(sold, Some(most), bought, least);
    if r.address("desc.dstReceiver").is_zero() {
        r.mark("desc.dstReceiver", Sense::StandsFor(r.caller()));
    } else {
        r.payee("desc.dstReceiver");
    }
}

pub struct OneInch;

const INFO: Info = Info {
    is_app: false,
    ..Info::new("1inch", "1inch", "Swaps through 1inch")
};

impl Protocol for OneInch {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[FUNCTIONS],
            ..Decoders::NONE
        }
    }
}
