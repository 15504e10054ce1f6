//! A secp256k1 private key.

use std::fmt;

use alloy::hex;
use alloy::primitives::{Address, B256, Signature};
use alloy::signers::SignerSync;
use alloy::signers::local::PrivateKeySigner;
use zeroize::Zeroizing;

use crate::types::{Code, Error, Result};

/// A private key. It is wiped when dropped, and prints as its address.
#[derive(Clone)]
pub struct Key(PrivateKeySigner);

impl Key {
    pub fn random() -> Self {
        Self(PrivateKeySigner::random())
    }

    /// Reads 64 hex digits. An error never repeats the input, which may be most of a real key.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        let digits = text
            .strip_prefix("0x")
            .or_else(|| text.strip_prefix("0X"))
            .unwrap_or(text);
        if !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(invalid("it holds a character that is not a hex digit"));
        }
        let mut bytes = Zeroizing::new([0; 32]);
        if hex::decode_to_slice(digits, &mut *bytes).is_err() {
            return Err(invalid(&format!("it has {} hex digits", digits.len())));
        }
        Self::from_bytes(&*bytes).ok_or_else(|| invalid("it is outside the range of the curve"))
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        PrivateKeySigner::from_slice(bytes).ok().map(Self)
    }

    pub(super) fn to_bytes(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.0.to_bytes().0)
    }

    pub fn address(&self) -> Address {
        self.0.address()
    }

    /// Deterministic, by RFC 6979. With a user's key, only `signer` calls this.
    pub fn sign(&self, digest: B256) -> Result<Signature> {
        self.0.sign_hash_sync(&digest).map_err(|error| {
            let message = format!("the key could not sign: {error}");
            Error::new(Code::KeyLocked, message, "Run the command again.")
        })
    }
}

fn invalid(reason: &str) -> Error {
    Error::input(
        format!("the private key is not valid: {reason}"),
        "A key is 64 hex digits, with or without 0x.",
    )
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({})", self.address())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: &str = "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A";

    #[test]
    fn a_key_reads_with_or_without_prefix_and_blanks() {
        let digits = "11".repeat(32);
        for text in [
            digits.clone(),
            format!("0x{digits}"),
            format!("  0x{digits}\r\n"),
            format!("{digits}\n"),
        ] {
            let key = Key::parse(&text).unwrap();
            assert_eq!(format!("{key:?}"), format!("Key({ADDRESS})"));
        }
    }

    #[test]
    fn a_signature_is_deterministic_and_valid() {
        let key = Key::random();
        let digest = B256::repeat_byte(7);
        let signature = key.sign(digest).unwrap();
        assert_eq!(signature, key.sign(digest).unwrap());
        assert_eq!(
            signature.recover_address_from_prehash(&digest).unwrap(),
            key.address()
        );
        assert!(signature.normalize_s().is_none());
    }

    #[test]
    fn a_bad_key_is_refused_without_being_repeated() {
        for (text, cause) in [
            ("1".repeat(63), "63 hex digits"),
            ("1".repeat(66), "66 hex digits"),
            (format!("{}g", "1".repeat(63)), "not a hex digit"),
            ("0".repeat(64), "range"),
            ("f".repeat(64), "range"),
        ] {
            let error = Key::parse(&text).unwrap_err();
            assert!(
                error.message.contains(cause) && !error.message.contains(&text[..8]),
                "{error}"
            );
        }
    }
}
