//! ERC-6909: many tokens in one contract.

use alloy::primitives::U256;
use alloy::sol;

use crate::decode::{Decoder, Reader};
use crate::types::GrantKind;

sol! {
    function isOperator(address owner, address spender) returns (bool);
    function allowance(address owner, address spender, uint256 id) returns (uint256);

    event Transfer(
        address caller, address indexed from, address indexed to, uint256 indexed id, uint256 amount
    );
}

pub const FUNCTIONS: &[Decoder] = &[
    // ERC-7540's vaults have it too.
    Decoder("setOperator(address operator, bool approved)", |r| {
        let approved = U256::from(r.flag("approved"));
        r.grant(GrantKind::Manager, r.itself(), "operator", approved);
    }),
    Decoder(
        "approve(address spender, uint256 id, uint256 amount)",
        |r| {
            let amount = r.uint("amount");
            let kind = GrantKind::Nft(r.uint("id"));
            r.grant(kind, r.itself(), "spender", amount);
        },
    ),
    Decoder("transfer(address to, uint256 id, uint256 amount)", transfer),
    Decoder(
        "transferFrom(address from, address to, uint256 id, uint256 amount)",
        transfer,
    ),
];

fn transfer(r: &mut Reader<'_>) {
    let from = if r.has("from") {
        r.address("from")
    } else {
        r.caller()
    };
    let amount = r.uint("amount");
    r.transfer(r.itself(), from, "to", amount);
}
