//! Bytes as editors and shells save them, turned into text.

use std::io::Read;

use serde_json::Value;
use zeroize::Zeroizing;

use super::file_error::FileError;
use crate::types::{Error, Result, require_shallow};

const BYTE_ORDER_MARK: char = '\u{feff}';
const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Option<String> {
    // Every format we read starts with an ASCII character, so a zero byte beside it means UTF-16.
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => decode_utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => decode_utf16(bytes, u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).ok()?.to_owned(),
    };
    if text.starts_with(BYTE_ORDER_MARK) {
        return Some(text.trim_start_matches(BYTE_ORDER_MARK).to_owned());
    }
    Some(text)
}

fn decode_utf16(bytes: &[u8], read_unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    if !odd_byte.is_empty() {
        return None;
    }
    let units: Vec<u16> = pairs.iter().copied().map(read_unit).collect();
    String::from_utf16(&units).ok()
}

/// Reads a user's input to its end, or stops just past `limit` bytes and refuses it.
pub fn read_input(input: impl Read, limit: usize, name: &str) -> Result<String> {
    let mut bytes = Zeroizing::new(Vec::new());
    if let Err(source) = input.take(limit as u64 + 1).read_to_end(&mut bytes) {
        let name = name.to_owned();
        return Err(FileError::UnreadableInput { name, source }.into());
    }
    if bytes.len() > limit {
        let message = format!("{name} is over the limit of {}", size_text(limit));
        return Err(Error::input(message, "Give a smaller input."));
    }
    decode(&bytes).ok_or_else(|| {
        let message = format!("{name} is not text in UTF-8 or UTF-16");
        Error::input(message, "Save it as UTF-8 or UTF-16.")
    })
}

fn size_text(bytes: usize) -> String {
    if bytes < MIB {
        format!("{} KiB", bytes / KIB)
    } else {
        format!("{} MiB", bytes / MIB)
    }
}

/// A user's JSON input.
pub fn parse_json(text: &str, name: &str) -> Result<Value> {
    let value = match serde_json::from_str(text) {
        Ok(value) => value,
        // serde_json tells this from other syntax errors only in words.
        Err(error) if error.to_string().starts_with("recursion limit") => {
            return Err(Error::too_deep(name));
        }
        Err(error) => {
            return Err(Error::input(
                format!("{name} is not JSON: {error}"),
                "Correct it at that place, or export it again.",
            ));
        }
    };
    require_shallow(&value, name)?;
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_reads_alike() {
        let text = "{\"a\": \"é\"}";
        let marked = format!("\u{feff}{text}");
        for source in [text, &marked] {
            let little: Vec<u8> = source.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = source.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [source.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Some(text));
            }
        }
        assert_eq!(decode(&[0xff, 0xfe, 0x41]), None);
        assert_eq!(decode(&[0xc3, 0x28]), None);
    }

    #[test]
    fn an_endless_input_is_refused_by_its_limit() {
        let error = read_input(std::io::repeat(b'a'), 64 << 10, "the message").unwrap_err();
        assert_eq!(error.message, "the message is over the limit of 64 KiB");
    }
}
