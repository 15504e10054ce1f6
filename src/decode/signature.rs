//! A function's signature with the names of its parameters, also inside tuples, which alloy's parser drops.

use std::str::FromStr;

use alloy::dyn_abi::{DynSolType, DynSolValue};
use alloy::primitives::{Address, Bytes, Selector, keccak256};

use crate::types::{Error, Result, Untrusted, parse_address};

const MAX_LENGTH: usize = 4096;
const MAX_NESTING: usize = 16;

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub(super) names: Vec<String>,
    pub types: Vec<DynSolType>,
}

impl FromStr for Signature {
    type Err = Error;

    /// Whatever follows the parameters, such as the return types, is left aside.
    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let text = text.trim();
            let (name, rest) = text
                .strip_prefix("function ")
                .unwrap_or(text)
                .split_once('(')?;
            let (names, types, _) = parameters(rest, 0).filter(|_| text.len() <= MAX_LENGTH)?;
            is_identifier(name.trim()).then(|| Self {
                name: name.trim().to_owned(),
                names,
                types,
            })
        };
        parse().ok_or_else(|| {
            let cause = format!(
                "\"{}\" is not a function's signature",
                Untrusted::excerpt(text, 80)
            );
            Error::input(
                cause,
                "Write it like \"transfer(address,uint256)\", in quotes.",
            )
        })
    }
}

impl Signature {
    pub fn selector(&self) -> Selector {
        Selector::from_slice(
            &keccak256(format!("{}{}", self.name, canonical_list(&self.types)))[..4],
        )
    }

    /// Whether it is one of a token's own functions that take an amount of that token.
    pub fn moves_own_token(&self) -> bool {
        let is_by_id = self
            .names
            .last()
            .is_some_and(|name| name.to_lowercase().ends_with("id"));
        ["transfer", "transferFrom", "approve", "increaseAllowance"].contains(&self.name.as_str())
            && self.types.len() <= 3
            && !is_by_id
    }

    /// Whether this argument has, at any depth, a number other than zero where the names tell of an amount of tokens.
    pub fn has_amount_in(&self, place: usize, argument: &str) -> bool {
        let Some((kind, name)) = self.types.get(place).zip(self.names.get(place)) else {
            return false;
        };
        let name = if self.moves_own_token() {
            "amount"
        } else {
            name
        };
        coerce(kind, argument).is_ok_and(|value| has_amount(name, kind, &value))
    }

    /// Calldata from arguments as `cast` takes them, and the addresses among those arguments.
    pub fn encode(&self, arguments: &[String]) -> Result<(Bytes, Vec<Address>)> {
        if arguments.len() != self.types.len() {
            let cause = format!(
                "{} takes {} argument(s), not {}",
                self.name,
                self.types.len(),
                arguments.len()
            );
            return Err(Error::input(
                cause,
                "Give one for each parameter. Quote a list or a tuple: \"[1,2]\", \"(0x…,3)\".",
            ));
        }
        let mut values = Vec::new();
        let mut addresses = Vec::new();
        for (number, (kind, text)) in (1..).zip(self.types.iter().zip(arguments)) {
            let place = format!("argument {number} of {}", self.name);
            let value = coerce(kind, text).map_err(|error| error.within(&place))?;
            collect_addresses(&value, &mut addresses);
            // alloy reads an address whatever its checksum.
            for word in text.split(|c: char| !c.is_ascii_alphanumeric()) {
                if word
                    .parse()
                    .is_ok_and(|address| addresses.contains(&address))
                {
                    parse_address(word).map_err(|error| error.within(&place))?;
                }
            }
            values.push(value);
        }
        let data = [
            self.selector().to_vec(),
            DynSolValue::Tuple(values).abi_encode_params(),
        ]
        .concat();
        Ok((data.into(), addresses))
    }
}

fn coerce(kind: &DynSolType, text: &str) -> Result<DynSolValue> {
    let refuse = || {
        let cause = format!(
            "\"{}\" is not a valid {}",
            Untrusted::excerpt(text, 60),
            canonical(kind)
        );
        Error::input(
            cause,
            "Numbers are whole base units, or have a unit as in 1.5ether or 1e6. Lists go in [], tuples in ().",
        )
    };
    match kind {
        DynSolType::Address => parse_address(text).map(DynSolValue::Address),
        DynSolType::String => Ok(DynSolValue::String(text.to_owned())),
        _ => kind.coerce_str(text).map_err(|_| refuse()),
    }
}

fn has_amount(name: &str, kind: &DynSolType, value: &DynSolValue) -> bool {
    let mut items = value
        .as_fixed_seq()
        .or(value.as_array())
        .into_iter()
        .flatten();
    match kind {
        DynSolType::CustomStruct {
            prop_names, tuple, ..
        } => prop_names
            .iter()
            .zip(tuple)
            .zip(items)
            .any(|((name, kind), item)| has_amount(name, kind, item)),
        DynSolType::Array(kind) | DynSolType::FixedArray(kind, _) => {
            items.any(|item| has_amount(name, kind, item))
        }
        _ => {
            ["amount", "value", "assets", "wad"]
                .iter()
                .any(|word| name.to_lowercase().contains(word))
                && value.as_uint().is_some_and(|(number, _)| !number.is_zero())
        }
    }
}

fn collect_addresses(value: &DynSolValue, addresses: &mut Vec<Address>) {
    addresses.extend(value.as_address());
    value
        .as_fixed_seq()
        .or(value.as_array())
        .into_iter()
        .flatten()
        .for_each(|item| collect_addresses(item, addresses));
}

pub(super) fn is_identifier(word: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || c == '$';
    word.starts_with(is_letter) && word.chars().all(|c| is_letter(c) || c.is_ascii_digit())
}

/// Reads up to the closing parenthesis, and returns what follows it too.
fn parameters(mut text: &str, depth: usize) -> Option<(Vec<String>, Vec<DynSolType>, &str)> {
    let mut names = Vec::new();
    let mut types = Vec::new();
    if let Some(rest) = text.trim_start().strip_prefix(')') {
        return (depth == 0).then_some((names, types, rest));
    }
    loop {
        let start = text.trim_start();
        let (mut kind, rest) = match start.strip_prefix("tuple(").or(start.strip_prefix('(')) {
            Some(inside) if depth < MAX_NESTING => {
                let (prop_names, tuple, rest) = parameters(inside, depth + 1)?;
                (
                    DynSolType::CustomStruct {
                        name: "tuple".into(),
                        prop_names,
                        tuple,
                    },
                    rest,
                )
            }
            _ => {
                let (word, rest) =
                    start.split_at(start.find(|c: char| !c.is_ascii_alphanumeric())?);
                (
                    DynSolType::parse(word)
                        .ok()
                        .filter(|kind| *kind != DynSolType::Function)?,
                    rest,
                )
            }
        };
        let (mut tail, rest) = rest.split_at(rest.find([',', ')'])?);
        while let Some((size, after)) = tail
            .strip_prefix('[')
            .and_then(|inside| inside.split_once(']'))
        {
            kind = match size {
                _ if kind.nesting_depth() >= MAX_NESTING => return None,
                "" => DynSolType::Array(Box::new(kind)),
                _ => DynSolType::FixedArray(
                    Box::new(kind),
                    size.parse::<u8>().ok().filter(|size| *size > 0)?.into(),
                ),
            };
            tail = after;
        }
        let mut words = tail
            .split_whitespace()
            .filter(|word| !["memory", "calldata", "payable"].contains(word));
        let name = words
            .next()
            .map_or_else(|| format!("arg{}", names.len() + 1), str::to_owned);
        if words.next().is_some() || !is_identifier(&name) {
            return None;
        }
        names.push(name);
        types.push(kind);
        match rest.strip_prefix(',') {
            Some(more) => text = more,
            None => return Some((names, types, rest.get(1..)?)),
        }
    }
}

fn canonical(kind: &DynSolType) -> String {
    match kind {
        DynSolType::CustomStruct { tuple, .. } => canonical_list(tuple),
        DynSolType::Array(item) => format!("{}[]", canonical(item)),
        DynSolType::FixedArray(item, size) => format!("{}[{size}]", canonical(item)),
        leaf => leaf.to_string(),
    }
}

fn canonical_list(types: &[DynSolType]) -> String {
    format!(
        "({})",
        types.iter().map(canonical).collect::<Vec<_>>().join(",")
    )
}
