//! 1inch's aggregation router, versions 5 and 6.

use crate::decode::{Decoder, Decoders, Reader, Sense};
use crate::protocol::{Info, Protocol};
use crate::standards::erc7528::asset;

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
    r.amount("desc.amount", sold);
    r.minimum("desc.minReturnAmount", Some(bought));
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
