//! ENS: from a name to an address, and back.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolError};
use serde::{Deserialize, Serialize};

use super::{Answer, Contract, Networks, Node, Query};
use crate::types::{Code, Error, Result, Untrusted};

sol! {
    function resolver(bytes32 node) returns (address);
    function addr(bytes32 node) returns (address);
    function addr(bytes32 node, uint256 coinType) returns (bytes);
    function name(bytes32 node) returns (string);
    function resolve(bytes name, bytes data) returns (bytes);

    error OffchainLookup(address sender, string[] urls, bytes callData, bytes4 callback, bytes extraData);
}

/// A name in the normal form of ENSIP-15.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Name(String);

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |why: &str| {
            let cause = format!(
                "\"{}\" is not a valid ENS name: {why}",
                Untrusted::excerpt(text, 80).to_string().escape_default()
            );
            Error::input(cause, "Type it again, or give the address.")
        };
        match text {
            _ if text.len() > 255 => Err(refuse("it is too long")),
            _ if text.split('.').any(str::is_empty) => Err(refuse("it has an empty part")),
            // Loading the standard's tables takes longer than the rest of a command.
            _ if is_plain(text) => Ok(Self(text.to_ascii_lowercase())),
            _ => ens_normalize_rs::normalize(text)
                .map(Self)
                .map_err(|_| refuse("it mixes scripts, or holds a character that names cannot")),
        }
    }
}

fn is_plain(text: &str) -> bool {
    !text.contains("--")
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
}

impl Name {
    /// Whether a word is meant as a name. `USDC.e` is a token.
    pub fn is_meant_by(word: &str) -> bool {
        word.rsplit_once('.').is_some_and(|(_, ending)| {
            ending.chars().count() >= 2 && ending.chars().all(char::is_alphabetic)
        })
    }

    pub fn hash(&self) -> B256 {
        namehash(&self.0)
    }

    /// Itself first, then each name that it is under.
    fn ancestry(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(self.0.as_str()), |name| Some(name.split_once('.')?.1))
    }

    fn in_dns_form(&self) -> Bytes {
        let label = |label: &str| {
            [
                &[u8::try_from(label.len()).unwrap_or(u8::MAX)],
                label.as_bytes(),
            ]
            .concat()
        };
        self.0.split('.').flat_map(label).chain([0]).collect()
    }
}

fn namehash(name: &str) -> B256 {
    name.rsplit('.').fold(B256::ZERO, |parent, label| {
        keccak256([parent, keccak256(label)].concat())
    })
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Untrusted::new(&self.0).fmt(f)
    }
}

impl TryFrom<String> for Name {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Name> for String {
    fn from(name: Name) -> Self {
        name.0
    }
}

/// The address that the name has on `node`'s chain.
pub async fn resolve(networks: &Networks, node: &Arc<Node>, name: &Name) -> Result<Address> {
    let home = networks.for_names(node)?;
    let records = Records::of(&home, name)
        .await?
        .ok_or_else(|| unresolved(name, format!("is not registered on {}", home.chain)))?;
    let is_abroad = home.chain.id != node.chain.id;
    // ENSIP-11 gives each chain a record of its own.
    let coin = addr_1Call {
        node: name.hash(),
        coinType: U256::from(0x8000_0000 | node.chain.id),
    };
    let own = if is_abroad {
        records.read(&coin).await?
    } else {
        None
    };
    if let Some(address) = own
        .and_then(|bytes| Address::try_from(&bytes[..]).ok())
        .filter(|address| !address.is_zero())
    {
        return Ok(address);
    }
    let address = records
        .address()
        .await?
        .ok_or_else(|| unresolved(name, "has no address".into()))?;
    let is_contract =
        |code: Bytes| !code.is_empty() && !code.starts_with(&EIP7702_DELEGATION_DESIGNATOR);
    if is_abroad && is_contract(home.code(address).await?) && node.code(address).await?.is_empty() {
        return Err(unresolved(
            name,
            format!(
                "is {address}, a contract on {} that does not exist on {}",
                home.chain, node.chain
            ),
        ));
    }
    Ok(address)
}

/// The names that these addresses claim, where the name points back. Only plain ASCII ones count,
/// since any other can be chosen to look like someone else's.
pub async fn names_of(node: &Node, addresses: &[Address]) -> Result<Vec<(Address, Name)>> {
    let Ok(registry) = node.chain.contract(Contract::ENS_REGISTRY) else {
        return Ok(Vec::new());
    };
    let reverse = |address: &Address| namehash(&format!("{address:x}.addr.reverse"));
    let resolvers = node
        .view_all(
            addresses
                .iter()
                .map(|one| (registry, resolverCall { node: reverse(one) })),
        )
        .await?;
    let claiming = addresses
        .iter()
        .zip(resolvers)
        .filter_map(|(one, resolver)| Some((*one, resolver.filter(|one| !one.is_zero())?)));
    let claiming: Vec<(Address, Address)> = claiming.collect();
    let claims = node
        .view_all(
            claiming
                .iter()
                .map(|(one, resolver)| (*resolver, nameCall { node: reverse(one) })),
        )
        .await?;
    let mut names = Vec::new();
    for ((address, _), claim) in claiming.into_iter().zip(claims) {
        let is_fit = |text: &String| {
            is_plain(text) && Name::is_meant_by(text) && text.len() <= 40 && !text.starts_with("0x")
        };
        let Some(name) = claim
            .filter(is_fit)
            .and_then(|text| text.parse::<Name>().ok())
        else {
            continue;
        };
        if let Some(records) = Records::of(node, &name).await?
            && records
                .address()
                .await
                .is_ok_and(|found| found == Some(address))
        {
            names.push((address, name.clone()));
        }
    }
    Ok(names)
}

struct Records<'a> {
    node: &'a Node,
    name: &'a Name,
    resolver: Address,
    /// The resolver is that of a name above, and answers by ENSIP-10.
    is_inherited: bool,
}

impl<'a> Records<'a> {
    async fn of(node: &'a Node, name: &'a Name) -> Result<Option<Self>> {
        let registry = node.chain.contract(Contract::ENS_REGISTRY)?;
        let resolvers = node
            .view_all(name.ancestry().map(|one| {
                (
                    registry,
                    resolverCall {
                        node: namehash(one),
                    },
                )
            }))
            .await?;
        let nearest = resolvers
            .into_iter()
            .map(Option::unwrap_or_default)
            .enumerate()
            .find(|(_, resolver)| !resolver.is_zero());
        Ok(nearest.map(|(level, resolver)| Self {
            node,
            name,
            resolver,
            is_inherited: level > 0,
        }))
    }

    async fn address(&self) -> Result<Option<Address>> {
        Ok(self
            .read(&addr_0Call {
                node: self.name.hash(),
            })
            .await?
            .filter(|address| !address.is_zero()))
    }

    async fn read<C: SolCall>(&self, record: &C) -> Result<Option<C::Return>> {
        let wrapped = resolveCall {
            name: self.name.in_dns_form(),
            data: record.abi_encode().into(),
        };
        let answers = self
            .node
            .query_all(&[
                Query::new(self.resolver, &wrapped),
                Query::new(self.resolver, record),
            ])
            .await?;
        match &answers[..] {
            [Answer::Reverted(data), _] if data.starts_with(&OffchainLookup::SELECTOR) => {
                Err(unresolved(
                    self.name,
                    "is kept on a server off the chain, which aomi does not ask".into(),
                ))
            }
            [wrapped, direct] => Ok(match wrapped.decode::<resolveCall>() {
                Some(data) => Answer::Returned(data).decode::<C>(),
                None => direct.decode::<C>().filter(|_| !self.is_inherited),
            }),
            _ => Ok(None),
        }
    }
}

fn unresolved(name: &Name, why: String) -> Error {
    Error::new(
        Code::UnknownName,
        format!("{name} {why}"),
        "Nothing was queued. Check the name, or give the address.",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_normalised_or_refused() {
        let hash = "Alice.ETH".parse::<Name>().unwrap().hash();
        assert_eq!(
            hash.to_string(),
            "0x787192fc5378cc32aa956ddfdedbf26b24e8d78e40109add0eea2c1a012c3dec"
        );
        assert_eq!("ＡLICE.eth".parse::<Name>().unwrap().hash(), hash);
        for text in ["a..eth", "\u{430}lice.eth", "xn--a.eth"] {
            assert!(text.parse::<Name>().is_err(), "{text}");
        }
    }
}
