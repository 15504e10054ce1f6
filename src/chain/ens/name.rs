//! An ENS name, and its encodings.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::{B256, Bytes, keccak256};
use serde::{Deserialize, Serialize};

use crate::types::{Error, Result, Untrusted};

/// A name in the normal form of ENSIP-15.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Name(String);

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.len() > 255 {
            return Err(invalid(text, "it is too long"));
        }
        if text.split('.').any(str::is_empty) {
            return Err(invalid(text, "it has an empty part"));
        }
        // Loading the standard's tables takes longer than the rest of a command.
        if is_plain_ascii(text) {
            return Ok(Self(text.to_ascii_lowercase()));
        }
        let Ok(normalised) = ens_normalize_rs::normalize(text) else {
            let reason = "it mixes scripts, or holds a character that names cannot";
            return Err(invalid(text, reason));
        };
        Ok(Self(normalised))
    }
}

fn invalid(text: &str, reason: &str) -> Error {
    let excerpt = Untrusted::excerpt(text, 80).to_string();
    let escaped = excerpt.escape_default();
    Error::input(
        format!("\"{escaped}\" is not a valid ENS name: {reason}"),
        "Type it again, or give the address.",
    )
}

/// Whether lower case is all that normalising it takes.
fn is_plain_ascii(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'-';
    text.bytes().all(is_plain) && !text.contains("--")
}

impl Name {
    /// Whether a word is meant as a name. `USDC.e` is a token.
    pub fn is_meant_by(word: &str) -> bool {
        let Some((_, ending)) = word.rsplit_once('.') else {
            return false;
        };
        ending.chars().count() >= 2 && ending.chars().all(char::is_alphabetic)
    }

    /// The name in a reverse record, if it is fit to show. Only a plain ASCII one is, since any
    /// other can be chosen to look like someone else's.
    pub(super) fn from_reverse_record(text: &str) -> Option<Self> {
        let is_fit = is_plain_ascii(text)
            && Self::is_meant_by(text)
            && text.len() <= 40
            && !text.starts_with("0x");
        if is_fit { text.parse().ok() } else { None }
    }

    pub fn hash(&self) -> B256 {
        namehash(&self.0)
    }

    /// Itself first, then each name that it is under.
    pub(super) fn ancestry(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(self.0.as_str()), |name| {
            let (_, parent) = name.split_once('.')?;
            Some(parent)
        })
    }

    pub(super) fn dns_encoded(&self) -> Bytes {
        let mut encoded = Vec::new();
        for label in self.0.split('.') {
            encoded.push(u8::try_from(label.len()).unwrap_or(u8::MAX));
            encoded.extend_from_slice(label.as_bytes());
        }
        encoded.push(0);
        encoded.into()
    }
}

pub(super) fn namehash(name: &str) -> B256 {
    let mut hash = B256::ZERO;
    for label in name.rsplit('.') {
        hash = keccak256([hash, keccak256(label)].concat());
    }
    hash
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
