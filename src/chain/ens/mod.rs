//! ENS: from a name to an address, and back.

mod name;

use std::sync::Arc;

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::{Address, B256, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolError};

pub use name::Name;

use self::name::namehash;
use super::{Answer, Contract, Networks, Node, Query};
use crate::types::{Code, Error, Result};

sol! {
    function resolver(bytes32 node) returns (address);
    function addr(bytes32 node) returns (address);
    function addr(bytes32 node, uint256 coinType) returns (bytes);
    function name(bytes32 node) returns (string);
    function resolve(bytes name, bytes data) returns (bytes);

    error OffchainLookup(
        address sender,
        string[] urls,
        bytes callData,
        bytes4 callback,
        bytes extraData
    );
}

/// ENSIP-11 gives each chain a record of its own, whose coin type is its id with this bit set.
const EVM_COIN_TYPE: u64 = 0x8000_0000;

/// The address that the name has on `node`'s chain.
pub async fn resolve(networks: &Networks, node: &Arc<Node>, name: &Name) -> Result<Address> {
    let ens_node = networks.for_names(node)?;
    let ens_chain = &ens_node.chain;
    let Some(resolver) = Resolver::of(&ens_node, name).await? else {
        return Err(unresolved(
            name,
            &format!("is not registered on {ens_chain}"),
        ));
    };
    let chain = &node.chain;
    let is_other_chain = chain.id != ens_chain.id;
    if is_other_chain && let Some(address) = resolver.address_on(chain.id).await? {
        return Ok(address);
    }
    let Some(address) = resolver.address().await? else {
        return Err(unresolved(name, "has no address"));
    };
    // A key controls its address on every chain. A contract's may have no owner on another.
    if is_other_chain
        && is_contract(&ens_node.code(address).await?)
        && node.code(address).await?.is_empty()
    {
        let reason =
            format!("is {address}, a contract on {ens_chain} that does not exist on {chain}");
        return Err(unresolved(name, &reason));
    }
    Ok(address)
}

fn is_contract(code: &[u8]) -> bool {
    !code.is_empty() && !code.starts_with(&EIP7702_DELEGATION_DESIGNATOR)
}

/// The names that these addresses claim, where the name is fit to show and points back.
pub async fn names_of(node: &Node, addresses: &[Address]) -> Result<Vec<(Address, Name)>> {
    let mut names = Vec::new();
    for (address, name) in claimed_names(node, addresses).await? {
        let Some(resolver) = Resolver::of(node, &name).await? else {
            continue;
        };
        if let Ok(Some(target)) = resolver.address().await
            && target == address
        {
            names.push((address, name));
        }
    }
    Ok(names)
}

/// What the reverse records say. Anyone can put any name into theirs.
async fn claimed_names(node: &Node, addresses: &[Address]) -> Result<Vec<(Address, Name)>> {
    let Ok(registry) = node.chain.contract(Contract::ENS_REGISTRY) else {
        return Ok(Vec::new());
    };
    let mut resolver_calls = Vec::new();
    for address in addresses {
        let node = reverse_node(*address);
        resolver_calls.push((registry, resolverCall { node }));
    }
    let resolvers = node.view_all(resolver_calls).await?;

    let mut claimants = Vec::new();
    let mut name_calls = Vec::new();
    for (address, resolver) in addresses.iter().zip(resolvers) {
        if let Some(resolver) = non_zero(resolver) {
            let node = reverse_node(*address);
            claimants.push(*address);
            name_calls.push((resolver, nameCall { node }));
        }
    }
    let records = node.view_all(name_calls).await?;

    let mut claims = Vec::new();
    for (address, record) in claimants.into_iter().zip(records) {
        if let Some(name) = record.as_deref().and_then(Name::from_reverse_record) {
            claims.push((address, name));
        }
    }
    Ok(claims)
}

fn reverse_node(address: Address) -> B256 {
    namehash(&format!("{address:x}.addr.reverse"))
}

/// ENS gives the zero address for a record that is not set.
fn non_zero(address: Option<Address>) -> Option<Address> {
    address.filter(|address| !address.is_zero())
}

/// The contract that holds one name's records.
struct Resolver<'a> {
    node: &'a Node,
    name: &'a Name,
    contract: Address,
    /// It is the resolver of a name above, and so counts only if it answers by ENSIP-10.
    is_inherited: bool,
}

impl<'a> Resolver<'a> {
    /// The name's own resolver, or else that of the nearest name above it.
    async fn of(node: &'a Node, name: &'a Name) -> Result<Option<Self>> {
        let registry = node.chain.contract(Contract::ENS_REGISTRY)?;
        let mut calls = Vec::new();
        for ancestor in name.ancestry() {
            let node = namehash(ancestor);
            calls.push((registry, resolverCall { node }));
        }
        let resolvers = node.view_all(calls).await?;
        for (level, resolver) in resolvers.into_iter().enumerate() {
            if let Some(contract) = non_zero(resolver) {
                return Ok(Some(Self {
                    node,
                    name,
                    contract,
                    is_inherited: level > 0,
                }));
            }
        }
        Ok(None)
    }

    async fn address(&self) -> Result<Option<Address>> {
        let node = self.name.hash();
        let address = self.read(&addr_0Call { node }).await?;
        Ok(non_zero(address))
    }

    async fn address_on(&self, chain_id: u64) -> Result<Option<Address>> {
        let record = addr_1Call {
            node: self.name.hash(),
            coinType: U256::from(EVM_COIN_TYPE | chain_id),
        };
        let Some(bytes) = self.read(&record).await? else {
            return Ok(None);
        };
        Ok(non_zero(Address::try_from(&bytes[..]).ok()))
    }

    /// Asks through ENSIP-10's `resolve` and directly, in one round trip.
    async fn read<C: SolCall>(&self, record: &C) -> Result<Option<C::Return>> {
        let wildcard_call = resolveCall {
            name: self.name.dns_encoded(),
            data: record.abi_encode().into(),
        };
        let queries = [
            Query::new(self.contract, &wildcard_call),
            Query::new(self.contract, record),
        ];
        let answers = self.node.query_all(&queries).await?;
        let [wildcard, direct] = &answers[..] else {
            return Ok(None);
        };
        if let Answer::Reverted(data) = wildcard
            && data.starts_with(&OffchainLookup::SELECTOR)
        {
            let reason = "is kept on a server off the chain, which aomi does not ask";
            return Err(unresolved(self.name, reason));
        }
        match wildcard.decode::<resolveCall>() {
            Some(data) => Ok(Answer::Returned(data).decode::<C>()),
            None if self.is_inherited => Ok(None),
            None => Ok(direct.decode::<C>()),
        }
    }
}

fn unresolved(name: &Name, reason: &str) -> Error {
    Error::new(
        Code::UnknownName,
        format!("{name} {reason}"),
        "Nothing was queued. Check the name, or give the address.",
    )
}
