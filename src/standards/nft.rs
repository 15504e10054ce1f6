//! ERC-721 and ERC-1155.
//!
//! ERC-721's `transferFrom` and `approve` have ERC-20's selectors, and are decoded as those.

use alloy::primitives::{Address, Log, U256};
use alloy::sol;
use alloy::sol_types::SolEvent;

use super::erc6909;
use crate::decode::{Decoder, Reader};
use crate::types::GrantKind;

sol! {
    function ownerOf(uint256 id) returns (address);
    function safeTransferFrom(address from, address to, uint256 id);
    function safeTransferFrom(address from, address to, uint256 id, uint256 amount, bytes data);
    function getApproved(uint256 id) returns (address);
    function isApprovedForAll(address owner, address operator) returns (bool);
    function balanceOf(address owner, uint256 id) returns (uint256);

    event Transfer(address indexed from, address indexed to, uint256 indexed id);
    event Approval(address indexed owner, address indexed approved, uint256 indexed id);
    event TransferSingle(
        address indexed operator, address indexed from, address indexed to,
        uint256 id, uint256 value
    );
    event TransferBatch(
        address indexed operator, address indexed from, address indexed to,
        uint256[] ids, uint256[] values
    );
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "safeTransferFrom(address from, address to, uint256 tokenId)",
        transfer,
    ),
    Decoder(
        "safeTransferFrom(address from, address to, uint256 tokenId, bytes data)",
        transfer,
    ),
    Decoder(
        "safeTransferFrom(address from, address to, uint256 id, uint256 amount, bytes data)",
        transfer,
    ),
    Decoder(
        "safeBatchTransferFrom(address from, address to, \
         uint256[] ids, uint256[] amounts, bytes data)",
        transfer,
    ),
    Decoder("setApprovalForAll(address operator, bool approved)", |r| {
        let approved = U256::from(r.flag("approved"));
        r.grant(GrantKind::Operator, r.itself(), "operator", approved);
    }),
];

fn transfer(r: &mut Reader<'_>) {
    let from = r.address("from");
    r.transfer(r.itself(), from, "to", U256::ONE);
}

/// One token of a collection.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NftId {
    pub id: U256,
    /// Otherwise it is ERC-1155's or ERC-6909's, and can have many holders.
    pub is_erc721: bool,
}

pub struct NftTransfer {
    pub nft: NftId,
    pub from: Address,
    pub to: Address,
}

/// The transfers that an event of either standard announces, or one of ERC-6909.
pub fn transfers_in(log: &Log) -> Vec<NftTransfer> {
    let announced = |id, is_erc721, from, to| NftTransfer {
        nft: NftId { id, is_erc721 },
        from,
        to,
    };
    let mut transfers = Vec::new();
    if let Ok(event) = Transfer::decode_log(log) {
        transfers.push(announced(event.id, true, event.from, event.to));
    } else if let Ok(event) = TransferSingle::decode_log(log) {
        transfers.push(announced(event.id, false, event.from, event.to));
    } else if let Ok(event) = TransferBatch::decode_log(log) {
        for &id in &event.ids {
            transfers.push(announced(id, false, event.from, event.to));
        }
    } else if let Ok(event) = erc6909::Transfer::decode_log(log) {
        transfers.push(announced(event.id, false, event.from, event.to));
    }
    transfers
}
