//! Arguments that are written as text, as `cast` takes them: their encoding, and which of them are
//! amounts of a token.

use alloy::dyn_abi::{DynSolType, DynSolValue};
use alloy::primitives::{Address, Bytes};

use super::{Signature, canonical_type};
use crate::types::{Error, Result, Untrusted, parse_address};

/// The ERC-20 functions that take an amount of the token that is called.
const TOKEN_FUNCTIONS: [&str; 4] = ["transfer", "transferFrom", "approve", "increaseAllowance"];
/// A parameter whose name contains one of these is taken for an amount of tokens.
const AMOUNT_WORDS: [&str; 4] = ["amount", "value", "assets", "wad"];

impl Signature {
    /// Whether it is one of a token's own functions that take an amount of that token.
    pub fn moves_own_token(&self) -> bool {
        // ERC-721 has functions of the same names and types, whose number is a token id.
        let last_name = self.names.last();
        let takes_an_id = last_name.is_some_and(|name| name.to_lowercase().ends_with("id"));
        TOKEN_FUNCTIONS.contains(&self.name.as_str()) && self.types.len() <= 3 && !takes_an_id
    }

    /// Whether `argument`, given for the parameter at `index`, holds an amount of tokens other than
    /// zero, at any depth. The parameters' names tell what is an amount.
    pub fn has_amount_in(&self, index: usize, argument: &str) -> bool {
        let Some((kind, name)) = self.types.get(index).zip(self.names.get(index)) else {
            return false;
        };
        let Ok(value) = coerce(kind, argument) else {
            return false;
        };
        if self.moves_own_token() {
            return has_amount("amount", kind, &value);
        }
        has_amount(name, kind, &value)
    }

    /// The calldata, and every address among the arguments.
    pub fn encode(&self, arguments: &[String]) -> Result<(Bytes, Vec<Address>)> {
        self.check_count(arguments.len())?;
        let mut values = Vec::new();
        let mut addresses = Vec::new();
        for (index, (kind, text)) in self.types.iter().zip(arguments).enumerate() {
            let place = format!("argument {} of {}", index + 1, self.name);
            let value = coerce(kind, text).map_err(|error| error.within(&place))?;
            collect_addresses(&value, &mut addresses);
            check_checksums(text, &addresses).map_err(|error| error.within(&place))?;
            values.push(value);
        }
        let mut calldata = self.selector().to_vec();
        calldata.extend(DynSolValue::Tuple(values).abi_encode_params());
        Ok((calldata.into(), addresses))
    }

    fn check_count(&self, given: usize) -> Result<()> {
        let expected = self.types.len();
        if given == expected {
            return Ok(());
        }
        Err(Error::input(
            format!("{} takes {expected} argument(s), not {given}", self.name),
            "Give one for each parameter. Quote a list or a tuple: \"[1,2]\", \"(0x…,3)\".",
        ))
    }
}

fn coerce(kind: &DynSolType, text: &str) -> Result<DynSolValue> {
    match kind {
        DynSolType::Address => parse_address(text).map(DynSolValue::Address),
        DynSolType::String => Ok(DynSolValue::String(text.to_owned())),
        _ => kind.coerce_str(text).map_err(|_| not_of_type(kind, text)),
    }
}

fn not_of_type(kind: &DynSolType, text: &str) -> Error {
    let excerpt = Untrusted::excerpt(text, 60);
    Error::input(
        format!("\"{excerpt}\" is not a valid {}", canonical_type(kind)),
        "Numbers are whole base units, or have a unit as in 1.5ether or 1e6. \
         Lists go in [], tuples in ().",
    )
}

/// Inside an array or a tuple, alloy accepts an address whatever its checksum.
fn check_checksums(text: &str, addresses: &[Address]) -> Result<()> {
    for word in text.split(|c: char| !c.is_ascii_alphanumeric()) {
        if let Ok(address) = word.parse::<Address>()
            && addresses.contains(&address)
        {
            parse_address(word)?;
        }
    }
    Ok(())
}

fn collect_addresses(value: &DynSolValue, addresses: &mut Vec<Address>) {
    if let Some(address) = value.as_address() {
        addresses.push(address);
    }
    for child in children(value) {
        collect_addresses(child, addresses);
    }
}

fn has_amount(name: &str, kind: &DynSolType, value: &DynSolValue) -> bool {
    match kind {
        DynSolType::CustomStruct {
            prop_names, tuple, ..
        } => {
            let mut components = prop_names.iter().zip(tuple).zip(children(value));
            components.any(|((name, kind), value)| has_amount(name, kind, value))
        }
        DynSolType::Array(item_type) | DynSolType::FixedArray(item_type, _) => {
            let mut items = children(value).iter();
            items.any(|item| has_amount(name, item_type, item))
        }
        _ => {
            let name = name.to_lowercase();
            let is_amount = AMOUNT_WORDS.iter().any(|word| name.contains(word));
            is_amount && value.as_uint().is_some_and(|(number, _)| !number.is_zero())
        }
    }
}

/// A tuple's components or an array's items. Any other value has none.
fn children(value: &DynSolValue) -> &[DynSolValue] {
    let children = value.as_fixed_seq().or(value.as_array());
    children.unwrap_or_default()
}
