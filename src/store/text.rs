//! Bytes as editors and shells save them, turned into text.

use std::io::Read;

use serde_json::Value;
use zeroize::Zeroizing;

use crate::types::{Error, Result, require_shallow};

/// UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| rest.is_empty())
    };
    // Every format we read starts with an ASCII character, so a zero byte beside it means UTF-16.
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).ok()?.to_owned(),
    };
    Some(if text.starts_with('\u{feff}') {
        text.trim_start_matches('\u{feff}').to_owned()
    } else {
        text
    })
}

/// Reads a user's input to its end, or stops just past `limit` bytes and refuses it.
pub fn read_input(source: impl Read, limit: usize, name: &str) -> Result<String> {
    let mut bytes = Zeroizing::new(Vec::new());
    source
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| {
            Error::input(
                format!("cannot read {name}: {error}"),
                "Check that it is a file that you may read.",
            )
        })?;
    if bytes.len() > limit {
        let limit = if limit < 1 << 20 {
            format!("{} KiB", limit >> 10)
        } else {
            format!("{} MiB", limit >> 20)
        };
        return Err(Error::input(
            format!("{name} is over the limit of {limit}"),
            "Give a smaller input.",
        ));
    }
    decode(&bytes).ok_or_else(|| {
        Error::input(
            format!("{name} is not text in UTF-8 or UTF-16"),
            "Save it as UTF-8 or UTF-16.",
        )
    })
}

/// A user's JSON input.
pub fn parse_json(text: &str, name: &str) -> Result<Value> {
    let value = serde_json::from_str(text).map_err(|error| {
        match error.to_string().starts_with("recursion limit") {
            true => Error::too_deep(name),
            false => Error::input(
                format!("{name} is not JSON: {error}"),
                "Correct it at that place, or export it again.",
            ),
        }
    })?;
    require_shallow(&value, name).map(|()| value)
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
