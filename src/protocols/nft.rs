//! NFTs.

use crate::protocol::{Info, Protocol};

pub struct Nfts;

const INFO: Info = Info::new(
    "nft",
    "NFTs",
    "Send ERC-721 and ERC-1155 tokens, and see who holds one",
);

impl Protocol for Nfts {
    fn info(&self) -> &'static Info {
        &INFO
    }
}
