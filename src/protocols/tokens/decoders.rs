//! How the calls of WETH, and of its like on other chains, read.

use crate::decode::{Decoder, Sense};

pub(super) const FUNCTIONS: &[Decoder] = &[
    Decoder("deposit()", |_| {}),
    Decoder("withdraw(uint256 amount)", |r| {
        r.mark("amount", Sense::Amount(r.itself()))
    }),
];
