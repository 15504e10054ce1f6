//! ENS: the calls of its registry, resolvers, registrars and name wrapper.

use alloy::primitives::{Address, B256, keccak256};
use alloy::sol;

use super::multicall::on_itself;
use crate::decode::{Claim, Decoder, Leaf, Reader, Sense};

sol! {
    function resolver(bytes32 node) returns (address);

    event NewOwner(bytes32 indexed node, bytes32 indexed label, address owner);
}

pub const FUNCTIONS: &[Decoder] = &[
    // The registry.
    Decoder("setOwner(bytes32 node, address owner)", owner),
    Decoder("setResolver(bytes32 node, address resolver)", sets_resolver),
    Decoder(
        "setRecord(bytes32 node, address owner, address resolver, uint64 ttl)",
        |r| {
            owner(r);
            sets_resolver(r);
        },
    ),
    Decoder(
        "setSubnodeOwner(bytes32 node, bytes32 label, address owner)",
        subname,
    ),
    Decoder(
        "setSubnodeRecord(bytes32 node, bytes32 label, address owner, address resolver, \
         uint64 ttl)",
        subname,
    ),
    Decoder("setTTL(bytes32 node, uint64 ttl)", |_| {}),
    // The registrars.
    Decoder("reclaim(uint256 id, address owner)", owner),
    Decoder("setName(string name)", |_| {}),
    // The name wrapper.
    Decoder(
        "setSubnodeOwner(bytes32 node, string label, address owner, uint32 fuses, uint64 expiry)",
        subname,
    ),
    Decoder(
        "setSubnodeRecord(bytes32 node, string label, address owner, address resolver, \
         uint64 ttl, uint32 fuses, uint64 expiry)",
        subname,
    ),
    Decoder("unwrap(bytes32 node, bytes32 label, address owner)", owner),
    Decoder(
        "unwrapETH2LD(bytes32 label, address registrant, address owner)",
        |r| {
            hands_over(r, "registrant");
            owner(r);
        },
    ),
    // A resolver.
    Decoder("setAddr(bytes32 node, address addr)", |r| {
        hands_over_unless_cleared(r, "addr")
    }),
    Decoder(
        "setAddr(bytes32 node, uint256 coinType, bytes addr)",
        address_for_coin,
    ),
    Decoder("setText(bytes32 node, string key, string value)", |_| {}),
    Decoder("setContenthash(bytes32 node, bytes hash)", |_| {}),
    Decoder("setName(bytes32 node, string name)", |_| {}),
    Decoder("clearRecords(bytes32 node)", |_| {}),
    Decoder(
        "approve(bytes32 node, address delegate, bool approved)",
        delegate,
    ),
    Decoder(
        "setAuthorisation(bytes32 node, address delegate, bool approved)",
        delegate,
    ),
    Decoder(
        "multicallWithNodeCheck(bytes32 node, bytes[] data)",
        on_itself,
    ),
];

/// The hash of a subname, from its parent's hash and its label's.
pub fn child_of(parent: B256, label: B256) -> B256 {
    keccak256([parent.0, label.0].concat())
}

fn hands_over(r: &mut Reader<'_>, path: &str) {
    let to = r.address(path);
    r.claim(path, Claim::HandsOver(Some(to)));
}

fn hands_over_unless_cleared(r: &mut Reader<'_>, path: &str) {
    if !r.address(path).is_zero() {
        hands_over(r, path);
    }
}

/// A name that is given to the zero address is lost.
fn owner(r: &mut Reader<'_>) {
    hands_over(r, "owner");
}

/// A subname that is given to the zero address is only removed, and its parent can make it again.
fn subname(r: &mut Reader<'_>) {
    hands_over_unless_cleared(r, "owner");
    if r.has("resolver") {
        sets_resolver(r);
    }
}

fn sets_resolver(r: &mut Reader<'_>) {
    let resolver = r.address("resolver");
    if resolver.is_zero() {
        return;
    }
    let mut name = hash_at(r, "node");
    if r.has("label") {
        name = child_of(name, hash_at(r, "label"));
    }
    r.claim("resolver", Claim::SetsResolver { name, resolver });
}

/// A hash, or the hash of a label that is spelled out.
fn hash_at(r: &mut Reader<'_>, path: &str) -> B256 {
    if let Some(Leaf::Text(label)) = r.leaf(path) {
        return keccak256(label.to_string());
    }
    B256::try_from(&r.bytes(path)[..]).unwrap_or_default()
}

fn address_for_coin(r: &mut Reader<'_>) {
    let bytes = r.bytes("addr");
    if bytes.is_empty() {
        return;
    }
    let address = Address::try_from(&bytes[..]).ok();
    if let Some(address) = address {
        r.mark("addr", Sense::StandsFor(address));
    }
    r.claim("addr", Claim::HandsOver(address));
}

fn delegate(r: &mut Reader<'_>) {
    if r.flag("approved") {
        hands_over(r, "delegate");
    }
}
