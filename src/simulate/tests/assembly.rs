//! A small EVM assembler, and snippets to write contracts with.
//!
//! A word of source is an opcode, a number or an address to push, `label:`, or `@label` to push
//! that label's offset. The snippets take and give source text.

use std::collections::HashMap;
use std::fmt::Display;

use alloy::primitives::{B256, Bytes, Selector, U256, keccak256};
use revm::bytecode::opcode::{JUMPDEST, OpCode, PUSH0, PUSH2};

use crate::types::Call;

pub const REVERT: &str = "0 0 REVERT";

pub fn assemble(source: &str) -> Bytes {
    let mut code = Vec::new();
    let mut labels = HashMap::new();
    let mut references = Vec::new();
    for word in source.split_whitespace() {
        if let Some(label) = word.strip_suffix(':') {
            labels.insert(label, u16::try_from(code.len()).unwrap());
            code.push(JUMPDEST);
        } else if let Some(label) = word.strip_prefix('@') {
            references.push((code.len() + 1, label));
            code.extend([PUSH2, 0, 0]);
        } else if let Ok(number) = word.parse::<U256>() {
            let bytes = number.to_be_bytes_trimmed_vec();
            code.push(PUSH0 + u8::try_from(bytes.len()).unwrap());
            code.extend(bytes);
        } else {
            let mut opcodes = (0..=u8::MAX).filter_map(OpCode::new);
            let opcode = opcodes.find(|opcode| opcode.as_str() == word);
            code.push(opcode.expect(word).get());
        }
    }
    for (offset, label) in references {
        code[offset..offset + 2].copy_from_slice(&labels[label].to_be_bytes());
    }
    code.into()
}

pub fn selector(signature: &str) -> Selector {
    Selector::from_slice(&keccak256(signature)[..4])
}

/// Runs the body of the function that is called, and reverts for any other.
pub fn contract(functions: &[(&str, String)]) -> String {
    let mut dispatch = String::new();
    let mut bodies = String::new();
    for (signature, body) in functions {
        let selector = selector(signature);
        dispatch += &format!("0 CALLDATALOAD 224 SHR {selector} EQ @{selector} JUMPI ");
        bodies += &format!("{selector}: {body} STOP ");
    }
    format!("{dispatch} {REVERT} {bodies}")
}

pub fn argument(index: usize) -> String {
    format!("{} CALLDATALOAD", 4 + 32 * index)
}

/// The slot of a mapping's entry, as Solidity computes it.
pub fn entry(mapping: impl Display, key: impl Display) -> String {
    format!("{mapping} {key} 0 MSTORE 32 MSTORE 64 0 KECCAK256")
}

pub fn store(slot: impl Display, value: impl Display) -> String {
    format!("{value} {slot} SSTORE")
}

pub fn increase(slot: impl Display, amount: impl Display) -> String {
    store(&slot, format!("{amount} {slot} SLOAD ADD"))
}

pub fn decrease(slot: impl Display, amount: impl Display) -> String {
    store(&slot, format!("{amount} {slot} SLOAD SUB"))
}

pub fn returns(value: impl Display) -> String {
    format!("{value} 0 MSTORE 32 0 RETURN")
}

pub fn returns_slot(slot: impl Display) -> String {
    returns(format!("{slot} SLOAD"))
}

/// Makes the call with all the gas that is left, and goes on whether or not it fails.
pub fn makes(call: &Call) -> String {
    let mut source = String::new();
    for (index, chunk) in call.data.chunks(32).enumerate() {
        source += &format!("{} {} MSTORE ", B256::right_padding_from(chunk), 32 * index);
    }
    let length = call.data.len();
    format!(
        "{source} 0 0 {length} 0 {} {} GAS CALL POP",
        call.value, call.to
    )
}
