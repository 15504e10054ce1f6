//! ABI decoding into a flat list of fields.
//!
//! alloy's decoder copies every value, and offsets may overlap, so a small input can ask it for
//! gigabytes. This one shares the input's bytes and stops at a budget. Like a contract, it
//! ignores what trails the arguments and masks an address's upper bytes. It notes both as
//! anomalies.

use alloy::dyn_abi::DynSolType;
use alloy::primitives::{Address, B256, Bytes, I256, U256};

use super::fields::{FieldList, ValueBudget, item_path, member_path};
use super::{Leaf, Signature};
use crate::types::Untrusted;

const WORD: usize = 32;
/// A longer `string` is cut short.
const MAX_STRING_BYTES: usize = 1024;
const CUT_SHORT: &str = "its arguments are cut short or malformed";

/// The error says why the data cannot be read, in the words of the review.
type Result<T> = std::result::Result<T, &'static str>;

/// `data` is the arguments, without the selector.
pub fn unpack(signature: &Signature, data: &Bytes, budget: &mut ValueBudget) -> Result<FieldList> {
    let mut unpacker = Unpacker {
        data,
        budget,
        read_until: 0,
        output: FieldList::default(),
    };
    // The name of a lone struct would only lengthen every path.
    if let [lone @ DynSolType::CustomStruct { .. }] = &signature.types[..] {
        unpacker.element("", lone, 0, 0)?;
    } else {
        unpacker.tuple("", &signature.names, &signature.types, 0)?;
    }

    let mut output = unpacker.output;
    if data.len() > unpacker.read_until && output.anomaly.is_none() {
        output.anomaly = Some("extra bytes follow its arguments");
    }
    Ok(output)
}

/// Positions are in bytes from the start of `data`. The methods that add to `output` return how
/// many bytes the value takes in place, which is what the ABI calls its head.
struct Unpacker<'a> {
    data: &'a Bytes,
    budget: &'a mut ValueBudget,
    /// The end of the furthest word that was read.
    read_until: usize,
    output: FieldList,
}

impl Unpacker<'_> {
    fn tuple(
        &mut self,
        path: &str,
        names: &[String],
        types: &[DynSolType],
        start: usize,
    ) -> Result<usize> {
        let mut head = start;
        for (name, kind) in names.iter().zip(types) {
            head += self.element(&member_path(path, name), kind, start, head)?;
        }
        Ok(head - start)
    }

    fn array(
        &mut self,
        path: &str,
        item_type: &DynSolType,
        length: usize,
        start: usize,
    ) -> Result<usize> {
        self.output.array_lengths.insert(path.to_owned(), length);
        let mut head = start;
        for index in 0..length {
            head += self.element(&item_path(path, index), item_type, start, head)?;
        }
        Ok(head - start)
    }

    /// One element of the tuple or array that begins at `start`. A static value is at `head`; for a
    /// dynamic one, `head` holds its offset from `start`.
    fn element(
        &mut self,
        path: &str,
        kind: &DynSolType,
        start: usize,
        head: usize,
    ) -> Result<usize> {
        if !kind.is_dynamic() {
            return self.value(path, kind, head);
        }
        let offset = self.size_at(head)?;
        self.value(path, kind, start + offset)?;
        Ok(WORD)
    }

    fn value(&mut self, path: &str, kind: &DynSolType, at: usize) -> Result<usize> {
        self.budget.spend_one()?;
        match kind {
            DynSolType::CustomStruct {
                prop_names, tuple, ..
            } => self.tuple(path, prop_names, tuple, at),
            DynSolType::Array(item_type) => {
                let length = self.size_at(at)?;
                self.array(path, item_type, length, at + WORD)
            }
            DynSolType::FixedArray(item_type, length) => self.array(path, item_type, *length, at),
            _ => {
                let leaf = self.leaf(kind, at)?;
                self.output.push(path, leaf);
                Ok(WORD)
            }
        }
    }

    fn leaf(&mut self, kind: &DynSolType, at: usize) -> Result<Leaf> {
        let word = self.word_at(at)?;
        let number = U256::from_be_bytes(word.0);
        if number.bit_len() > significant_bits(kind) {
            self.output.anomaly = Some("a value has stray bits beyond its type");
        }
        Ok(match *kind {
            DynSolType::Address => Leaf::Address(Address::from_word(word)),
            DynSolType::Bool => Leaf::Bool(!number.is_zero()),
            // Not masked: a contract that does not mask would act on the whole word.
            DynSolType::Uint(_) => Leaf::Uint(number),
            DynSolType::Int(_) => Leaf::Int(I256::from_raw(number)),
            DynSolType::FixedBytes(length) => Leaf::Bytes(self.slice(at, length)?),
            DynSolType::String => {
                let bytes = self.dynamic_bytes_at(at)?;
                let kept = &bytes[..bytes.len().min(MAX_STRING_BYTES)];
                Leaf::Text(Untrusted::new(String::from_utf8_lossy(kept)))
            }
            _ => Leaf::Bytes(self.dynamic_bytes_at(at)?),
        })
    }

    /// A length, and then that many bytes.
    fn dynamic_bytes_at(&mut self, at: usize) -> Result<Bytes> {
        let length = self.size_at(at)?;
        self.slice(at + WORD, length)
    }

    /// An offset or a length. Neither can exceed the data, so sums of them do not overflow.
    fn size_at(&mut self, at: usize) -> Result<usize> {
        let number = U256::from_be_bytes(self.word_at(at)?.0);
        match usize::try_from(number) {
            Ok(size) if size <= self.data.len() => Ok(size),
            _ => Err(CUT_SHORT),
        }
    }

    fn word_at(&mut self, at: usize) -> Result<B256> {
        let bytes = self.slice(at, WORD)?;
        Ok(B256::from_slice(&bytes))
    }

    /// Every read of `data` goes through here. The padding may be missing, and counts as read.
    fn slice(&mut self, start: usize, length: usize) -> Result<Bytes> {
        let end = start.checked_add(length).ok_or(CUT_SHORT)?;
        if end > self.data.len() {
            return Err(CUT_SHORT);
        }
        let padded_end = start + length.next_multiple_of(WORD);
        self.read_until = self.read_until.max(padded_end);
        Ok(self.data.slice(start..end))
    }
}

/// How many of a word's low bits an honest encoder may set for this type.
fn significant_bits(kind: &DynSolType) -> usize {
    match *kind {
        DynSolType::Address => 160,
        DynSolType::Bool => 1,
        DynSolType::Uint(bits) => bits,
        _ => 256,
    }
}
