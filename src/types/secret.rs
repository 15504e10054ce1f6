//! Values that must not be shown, and how to recognise them in a text.

use std::collections::BTreeMap;
use std::fmt;

use alloy::primitives::{FixedBytes, keccak256};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::Result;

/// A value that is never shown. It is wiped when dropped.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(Zeroizing<String>);

impl Secret {
    pub fn new(value: impl Into<String>) -> Self {
        Self(Zeroizing::new(value.into()))
    }

    /// A secret of under 8 bytes would match ordinary words, so it is never found.
    pub fn is_in(&self, text: &str) -> bool {
        self.0.len() >= 8 && text.contains(self.reveal())
    }

    /// Only to store it, or to send it where it was meant to go.
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[hidden]")
    }
}

/// Where an app finds its key. It is asked only when one is needed, since that may take a
/// passphrase.
pub trait SecretSource: Sync {
    fn secret(&self, name: &str) -> Result<Option<Secret>>;
}

impl SecretSource for BTreeMap<String, Secret> {
    fn secret(&self, name: &str) -> Result<Option<Secret>> {
        Ok(self.get(name).cloned())
    }
}

/// Enough to recognise a secret in a text, and too little to tell what it is: its length, and 32
/// bits of a salted hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SecretMark(usize, FixedBytes<4>);

impl SecretMark {
    /// `None` for a secret so short that it could be guessed from its mark.
    pub fn of(secret: &str, salt: &[u8]) -> Option<Self> {
        if secret.len() < 10 {
            return None;
        }
        let hash = keccak256([salt, secret.as_bytes()].concat());
        Some(Self(secret.len(), FixedBytes::from_slice(&hash[..4])))
    }

    /// The secret, if a word of `text` starts with it.
    pub fn find<'t>(self, text: &'t str, salt: &[u8]) -> Option<&'t str> {
        let Self(length, _) = self;
        for start in word_starts(text) {
            if let Some(candidate) = text[start..].get(..length)
                && !candidate.starts_with(' ')
                && Self::of(candidate, salt) == Some(self)
            {
                return Some(candidate);
            }
        }
        None
    }
}

/// The start of the text, and each offset after a character that is no letter or digit.
fn word_starts(text: &str) -> impl Iterator<Item = usize> {
    let separators = text.match_indices(|c: char| !c.is_alphanumeric());
    let after_separators = separators.map(|(offset, separator)| offset + separator.len());
    std::iter::once(0).chain(after_separators)
}
