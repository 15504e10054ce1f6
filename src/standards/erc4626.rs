//! ERC-4626: tokenised vaults.

use crate::decode::lending::payees;
use crate::decode::{Claim, Decoder, Reader, Sense};

pub const FUNCTIONS: &[Decoder] = &[
    Decoder("deposit(uint256 assets, address receiver)", payees),
    Decoder(
        "withdraw(uint256 assets, address receiver, address owner)",
        payees,
    ),
    Decoder("mint(uint256 shares, address receiver)", |r| {
        in_shares(r);
        r.claim("shares", Claim::PaysAnyPrice);
    }),
    Decoder(
        "redeem(uint256 shares, address receiver, address owner)",
        in_shares,
    ),
];

fn in_shares(r: &mut Reader<'_>) {
    r.mark("shares", Sense::Amount(r.itself()));
    payees(r);
}
