//! ERC-721 and ERC-1155. ERC-721's `transferFrom` and `approve` have ERC-20's selectors, and read as those.

use alloy::primitives::U256;
use alloy::sol;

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
    event TransferSingle(address indexed operator, address indexed from, address indexed to, uint256 id, uint256 value);
    event TransferBatch(address indexed operator, address indexed from, address indexed to, uint256[] ids, uint256[] values);
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "safeTransferFrom(address from, address to, uint256 tokenId)",
        moves,
    ),
    Decoder(
        "safeTransferFrom(address from, address to, uint256 tokenId, bytes data)",
        moves,
    ),
    Decoder(
        "safeTransferFrom(address from, address to, uint256 id, uint256 amount, bytes data)",
        moves,
    ),
    Decoder(
        "safeBatchTransferFrom(address from, address to, uint256[] ids, uint256[] amounts, bytes data)",
        moves,
    ),
    Decoder("setApprovalForAll(address operator, bool approved)", |r| {
        let approved = U256::from(r.flag("approved"));
        r.grant(GrantKind::Operator, r.itself(), "operator", approved);
    }),
];

fn moves(r: &mut Reader<'_>) {
    let from = r.address("from");
    r.transfer(r.itself(), from, "to", U256::ONE);
}
