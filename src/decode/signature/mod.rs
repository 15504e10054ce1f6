//! A function's signature with the names of its parameters. alloy's own parser drops the names
//! inside tuples, and decoders refer to fields by name.

mod arguments;
mod parse;

use std::str::FromStr;

use alloy::dyn_abi::DynSolType;
use alloy::primitives::{Selector, keccak256};

pub(super) use parse::is_identifier;

use crate::types::{Error, Result, Untrusted};

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    /// One for each of `types`. A parameter with no name is `arg1`, `arg2` and so on.
    pub(super) names: Vec<String>,
    /// A tuple is always a `CustomStruct`, which keeps the names of its components.
    pub types: Vec<DynSolType>,
}

impl FromStr for Signature {
    type Err = Error;

    /// Whatever follows the parameters, such as the return types, is ignored.
    fn from_str(text: &str) -> Result<Self> {
        let Some((name, parameters)) = parse::function(text) else {
            let excerpt = Untrusted::excerpt(text, 80);
            return Err(Error::input(
                format!("\"{excerpt}\" is not a function's signature"),
                "Write it like \"transfer(address,uint256)\", in quotes.",
            ));
        };
        Ok(Self {
            name: name.to_owned(),
            names: parameters.names,
            types: parameters.types,
        })
    }
}

impl Signature {
    pub fn selector(&self) -> Selector {
        let canonical = format!("{}{}", self.name, canonical_tuple(&self.types));
        Selector::from_slice(&keccak256(canonical)[..4])
    }
}

/// The type as it is written in the text that a selector is the hash of.
fn canonical_type(kind: &DynSolType) -> String {
    match kind {
        DynSolType::CustomStruct { tuple, .. } => canonical_tuple(tuple),
        DynSolType::Array(item) => format!("{}[]", canonical_type(item)),
        DynSolType::FixedArray(item, length) => format!("{}[{length}]", canonical_type(item)),
        elementary => elementary.to_string(),
    }
}

fn canonical_tuple(types: &[DynSolType]) -> String {
    let components: Vec<String> = types.iter().map(canonical_type).collect();
    format!("({})", components.join(","))
}
