//! ABI decoding into a flat list of fields.
//!
//! alloy's decoder copies every value, and offsets may overlap, so a small input can ask it for
//! gigabytes. This one shares the input's bytes and stops at a budget. Like a contract, it
//! ignores what trails the arguments and masks an address's upper bytes.

use std::collections::HashMap;

use alloy::dyn_abi::DynSolType;
use alloy::primitives::{Address, B256, Bytes, I256, U256};

use super::{Field, Leaf, Sense, Signature};
use crate::types::Untrusted;

/// How many more values and calls one request may unfold into.
pub struct Budget(usize);

impl Budget {
    pub fn new() -> Self {
        Self(20_000)
    }

    pub fn spend(&mut self) -> Result<(), &'static str> {
        self.0
            .checked_sub(1)
            .map(|left| self.0 = left)
            .ok_or("it holds more than 20,000 values")
    }
}

#[derive(Clone, Debug, Default)]
pub struct Unpacked {
    pub fields: Vec<Field>,
    /// The length of each list, by its path.
    pub lengths: HashMap<String, usize>,
    /// Something that an honest encoder would not have written.
    pub oddity: Option<&'static str>,
}

impl Unpacked {
    pub fn push(&mut self, path: String, leaf: Leaf) {
        self.fields.push(Field {
            path,
            leaf,
            sense: Sense::Plain,
        });
    }
}

pub fn join(prefix: &str, name: &str) -> String {
    if prefix.is_empty() {
        name.to_owned()
    } else {
        format!("{prefix}.{name}")
    }
}

pub fn unpack(
    signature: &Signature,
    data: &Bytes,
    budget: &mut Budget,
) -> Result<Unpacked, &'static str> {
    let mut decoder = Decoder {
        data,
        budget,
        end: 0,
        output: Unpacked::default(),
    };
    // The name of a lone struct would only lengthen every path.
    let is_lone_struct = matches!(signature.types[..], [DynSolType::CustomStruct { .. }]);
    let paths = signature.names.iter().map(|name| {
        if is_lone_struct {
            String::new()
        } else {
            name.clone()
        }
    });
    decoder.sequence(paths.zip(&signature.types), 0)?;
    if data.len() > decoder.end {
        decoder
            .output
            .oddity
            .get_or_insert("extra bytes follow its arguments");
    }
    Ok(decoder.output)
}

const CUT_SHORT: &str = "its arguments are cut short or malformed";

struct Decoder<'a> {
    data: &'a Bytes,
    budget: &'a mut Budget,
    /// The furthest byte read.
    end: usize,
    output: Unpacked,
}

impl Decoder<'_> {
    fn take(&mut self, start: usize, length: usize) -> Result<Bytes, &'static str> {
        let end = start
            .checked_add(length)
            .filter(|end| *end <= self.data.len())
            .ok_or(CUT_SHORT)?;
        self.end = self.end.max(start + length.next_multiple_of(32));
        Ok(self.data.slice(start..end))
    }

    fn word(&mut self, at: usize) -> Result<B256, &'static str> {
        self.take(at, 32).map(|bytes| B256::from_slice(&bytes))
    }

    /// An offset or a length. Neither can exceed the data.
    fn size(&mut self, at: usize) -> Result<usize, &'static str> {
        let size = usize::try_from(U256::from_be_bytes(self.word(at)?.0));
        size.ok()
            .filter(|size| *size <= self.data.len())
            .ok_or(CUT_SHORT)
    }

    /// Values side by side from `base`, and returns the length of their heads.
    fn sequence<'t>(
        &mut self,
        items: impl Iterator<Item = (String, &'t DynSolType)>,
        base: usize,
    ) -> Result<usize, &'static str> {
        let mut at = base;
        for (path, kind) in items {
            if kind.is_dynamic() {
                let offset = self.size(at)?;
                self.value(path, kind, base + offset)?;
                at += 32;
            } else {
                at += self.value(path, kind, at)?;
            }
        }
        Ok(at - base)
    }

    fn value(&mut self, path: String, kind: &DynSolType, at: usize) -> Result<usize, &'static str> {
        self.budget.spend()?;
        let (item, length, start) = match kind {
            DynSolType::CustomStruct {
                prop_names, tuple, ..
            } => {
                return self.sequence(
                    prop_names.iter().map(|name| join(&path, name)).zip(tuple),
                    at,
                );
            }
            DynSolType::Array(item) => (item, self.size(at)?, at + 32),
            DynSolType::FixedArray(item, length) => (item, *length, at),
            _ => {
                let leaf = self.leaf(kind, at)?;
                self.output.push(path, leaf);
                return Ok(32);
            }
        };
        self.output.lengths.insert(path.clone(), length);
        self.sequence(
            (0..length).map(|index| (format!("{path}[{index}]"), &**item)),
            start,
        )
    }

    fn leaf(&mut self, kind: &DynSolType, at: usize) -> Result<Leaf, &'static str> {
        let word = self.word(at)?;
        let number = U256::from_be_bytes(word.0);
        let (leaf, bits) = match *kind {
            DynSolType::Address => (Leaf::Address(Address::from_word(word)), 160),
            DynSolType::Bool => (Leaf::Bool(!number.is_zero()), 1),
            // Not masked: a contract that does not mask would act on the whole word.
            DynSolType::Uint(bits) => (Leaf::Uint(number), bits),
            DynSolType::Int(_) => (Leaf::Int(I256::from_raw(number)), 256),
            DynSolType::FixedBytes(length) => (Leaf::Bytes(self.take(at, length)?), 256),
            _ => {
                let length = self.size(at)?;
                let bytes = self.take(at + 32, length)?;
                let text = || {
                    Leaf::Text(Untrusted::new(String::from_utf8_lossy(
                        &bytes[..length.min(1024)],
                    )))
                };
                (
                    if *kind == DynSolType::String {
                        text()
                    } else {
                        Leaf::Bytes(bytes.clone())
                    },
                    256,
                )
            }
        };
        if number.bit_len() > bits {
            self.output.oddity = Some("a value has stray bits beyond its type");
        }
        Ok(leaf)
    }
}
