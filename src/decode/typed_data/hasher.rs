//! EIP-712's `hashStruct`, which lists each value as it hashes it.

use std::collections::HashMap;

use alloy::dyn_abi::DynSolType;
use alloy::hex;
use alloy::primitives::{B256, I256, Keccak256, keccak256};
use serde_json::Value;

use super::struct_types::{StructMember, StructTypes};
use crate::decode::Leaf;
use crate::decode::fields::{FieldList, ValueBudget, item_path, member_path};
use crate::types::{Untrusted, parse_address, parse_uint};

/// The domain and the message share one, and so one budget.
pub(super) struct StructHasher<'a> {
    types: &'a StructTypes,
    type_hashes: HashMap<&'a str, B256>,
    budget: ValueBudget,
    output: FieldList,
}

impl<'a> StructHasher<'a> {
    pub fn new(types: &'a StructTypes) -> Self {
        Self {
            types,
            type_hashes: HashMap::new(),
            budget: ValueBudget::new(),
            output: FieldList::default(),
        }
    }

    pub fn hash(&mut self, struct_name: &'a str, value: &Value) -> Result<B256, String> {
        self.encode("", struct_name, value)
    }

    /// The values that were hashed since the last call.
    pub fn take_fields(&mut self) -> FieldList {
        std::mem::take(&mut self.output)
    }

    /// The 32 bytes that stand for a value in its parent's encoding.
    fn encode(&mut self, path: &str, kind: &'a str, value: &Value) -> Result<B256, String> {
        self.budget.spend_one()?;
        if let Some((item_type, length)) = split_array_type(kind) {
            let items = items_of(value, length).ok_or_else(|| mismatch(path, kind))?;
            return self.hash_array(path, item_type, items);
        }
        if let Some(members) = self.types.members(kind) {
            return self.hash_struct(path, kind, members, value);
        }
        let atom = Atom::read(kind, value).ok_or_else(|| mismatch(path, kind))?;
        self.output.push(path, atom.leaf);
        Ok(atom.word)
    }

    fn hash_array(
        &mut self,
        path: &str,
        item_type: &'a str,
        items: &[Value],
    ) -> Result<B256, String> {
        let lengths = &mut self.output.array_lengths;
        lengths.insert(path.to_owned(), items.len());
        let mut hash = Keccak256::new();
        for (index, item) in items.iter().enumerate() {
            hash.update(self.encode(&item_path(path, index), item_type, item)?);
        }
        Ok(hash.finalize())
    }

    fn hash_struct(
        &mut self,
        path: &str,
        name: &'a str,
        members: &'a [StructMember],
        value: &Value,
    ) -> Result<B256, String> {
        let given = value.as_object().ok_or_else(|| mismatch(path, name))?;
        // Whoever reads the document would take an undeclared value for signed.
        for (key, value) in given {
            if !value.is_null() && !members.iter().any(|member| member.name == *key) {
                let stray = member_path(path, key);
                return Err(format!(
                    "{stray} is not a field of {name}, so it would not be signed"
                ));
            }
        }

        let mut hash = Keccak256::new();
        hash.update(self.type_hash(name));
        for member in members {
            let path = member_path(path, &member.name);
            hash.update(self.encode(&path, &member.kind, &value[&member.name])?);
        }
        Ok(hash.finalize())
    }

    fn type_hash(&mut self, name: &'a str) -> B256 {
        let cached = self.type_hashes.entry(name);
        *cached.or_insert_with(|| self.types.type_hash(name))
    }
}

fn mismatch(path: &str, kind: &str) -> String {
    let subject = if path.is_empty() { "it" } else { path };
    format!("{subject} is missing, or is not a valid {kind}")
}

/// The item type and the length of the outermost array: `Order[]` and `2` for `Order[][2]`.
fn split_array_type(kind: &str) -> Option<(&str, &str)> {
    kind.strip_suffix(']')?.rsplit_once('[')
}

/// `length` is empty for an array of any length.
fn items_of<'v>(value: &'v Value, length: &str) -> Option<&'v [Value]> {
    let items = value.as_array()?;
    let has_that_length = length.is_empty() || length.parse() == Ok(items.len());
    has_that_length.then_some(items.as_slice())
}

/// A value that is neither a struct nor an array, as it is hashed and as it is shown.
struct Atom {
    word: B256,
    leaf: Leaf,
}

impl Atom {
    fn new(word: B256, leaf: Leaf) -> Self {
        Self { word, leaf }
    }

    fn read(kind: &str, value: &Value) -> Option<Self> {
        match DynSolType::parse(kind).ok()? {
            DynSolType::Address => {
                let address = parse_address(value.as_str()?).ok()?;
                Some(Self::new(address.into_word(), Leaf::Address(address)))
            }
            DynSolType::Bool => {
                let flag = value.as_bool()?;
                let word = B256::with_last_byte(flag.into());
                Some(Self::new(word, Leaf::Bool(flag)))
            }
            DynSolType::Uint(bits) => Self::uint(digits_of(value)?, bits),
            DynSolType::Int(bits) => Self::int(digits_of(value)?, bits),
            DynSolType::FixedBytes(length) => Self::fixed_bytes(bytes_of(value)?, length),
            DynSolType::Bytes => {
                let bytes = bytes_of(value)?;
                Some(Self::new(keccak256(&bytes), Leaf::Bytes(bytes.into())))
            }
            DynSolType::String => {
                let text = value.as_str()?;
                Some(Self::new(keccak256(text), Leaf::Text(Untrusted::new(text))))
            }
            _ => None,
        }
    }

    fn uint(digits: &str, bits: usize) -> Option<Self> {
        let number = parse_uint(digits)?;
        if number.bit_len() > bits {
            return None;
        }
        Some(Self::new(number.into(), Leaf::Uint(number)))
    }

    fn int(digits: &str, bits: usize) -> Option<Self> {
        // After its sign, it must be written as strictly as an unsigned number.
        let _magnitude = parse_uint(digits.strip_prefix('-').unwrap_or(digits))?;
        let number: I256 = digits.parse().ok()?;
        if number.bits() as usize > bits {
            return None;
        }
        Some(Self::new(number.into_raw().into(), Leaf::Int(number)))
    }

    fn fixed_bytes(bytes: Vec<u8>, length: usize) -> Option<Self> {
        if bytes.len() != length {
            return None;
        }
        let word = B256::right_padding_from(&bytes);
        Some(Self::new(word, Leaf::Bytes(bytes.into())))
    }
}

/// A JSON number is kept as its digits, so none is ever rounded.
fn digits_of(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) => Some(text.as_str()),
        Value::Number(number) => Some(number.as_str()),
        _ => None,
    }
}

fn bytes_of(value: &Value) -> Option<Vec<u8>> {
    let text = value.as_str()?;
    if !text.starts_with("0x") {
        return None;
    }
    hex::decode(text).ok()
}
