//! Keys from other wallets: a keystore file, or a BIP-39 phrase. No error repeats its input.

use alloy::signers::local::MnemonicBuilder;
use alloy::signers::local::coins_bip39::{English, Wordlist};
use zeroize::Zeroizing;

use super::keystore::{Keystore, KeystoreError};
use super::{Key, WalletError};
use crate::types::{Error, Result, Secret};

pub const DEFAULT_PATH: &str = "m/44'/60'/0'/0/0";
const SHORTEST_PHRASE: usize = 12;
const LONGEST_PHRASE: usize = 24;
const LONGEST_PATH: usize = 200;
/// BIP-32 keeps the indices from here on for hardened keys.
const FIRST_HARDENED_INDEX: u32 = 1 << 31;

/// `passphrase` is asked for only once the file has been found to be a keystore.
pub fn from_keystore(text: &str, passphrase: impl FnOnce() -> Result<Secret>) -> Result<Key> {
    let keystore: Keystore = serde_json::from_str(text).map_err(|error| {
        let line = error.line();
        let column = error.column();
        unusable_keystore(&format!(
            "it is not JSON with a keystore's fields (line {line}, column {column})"
        ))
    })?;
    match keystore.open_key(passphrase()?.reveal()) {
        Ok(key) => Ok(key),
        Err(KeystoreError::Malformed(reason)) => Err(unusable_keystore(reason)),
        Err(KeystoreError::WrongPassphrase) => Err(WalletError::WrongImportPassphrase.into()),
    }
}

pub fn from_mnemonic(phrase: &Secret, path: &str, passphrase: Option<&Secret>) -> Result<Key> {
    let lower = Zeroizing::new(phrase.reveal().to_lowercase());
    let words: Vec<&str> = lower.split_whitespace().collect();
    check_words(&words)?;
    // BIP-39 normalises other text first. Without that it would silently give another wallet.
    let passphrase = passphrase.map_or("", Secret::reveal);
    if !passphrase.is_ascii() {
        return Err(WalletError::NonAsciiPassphrase.into());
    }
    if !is_derivation_path(path) {
        return Err(invalid_path());
    }

    let builder = MnemonicBuilder::<English>::default()
        .phrase(words.join(" "))
        .derivation_path(path)
        .map_err(|_| invalid_path())?;
    let wrong_checksum =
        || invalid_phrase("its checksum is wrong, so a word is mistyped or out of place");
    let signer = builder
        .password(passphrase)
        .build()
        .map_err(|_| wrong_checksum())?;
    let bytes = Zeroizing::new(signer.to_bytes().0);
    Key::from_bytes(&*bytes).ok_or_else(wrong_checksum)
}

/// Whether twelve words in a row are from the BIP-39 list, which has none of a sentence's small
/// words.
pub fn holds_mnemonic(text: &str) -> bool {
    let lower = Zeroizing::new(text.to_lowercase());
    let words = lower.split(|c: char| !c.is_ascii_alphabetic());
    let mut in_a_row = 0;
    for word in words.filter(|word| !word.is_empty()) {
        in_a_row = if is_listed(word) { in_a_row + 1 } else { 0 };
        if in_a_row == SHORTEST_PHRASE {
            return true;
        }
    }
    false
}

fn check_words(words: &[&str]) -> Result<()> {
    let count = words.len();
    if !(SHORTEST_PHRASE..=LONGEST_PHRASE).contains(&count) || !count.is_multiple_of(3) {
        return Err(invalid_phrase(&format!("it has {count} words")));
    }
    if let Some(index) = words.iter().position(|word| !is_listed(word)) {
        let number = index + 1;
        return Err(invalid_phrase(&format!(
            "word {number} is not in the BIP-39 list"
        )));
    }
    Ok(())
}

fn is_listed(word: &str) -> bool {
    English::get_index(word).is_ok()
}

fn is_derivation_path(path: &str) -> bool {
    let Some(steps) = path.strip_prefix("m/") else {
        return false;
    };
    steps.len() < LONGEST_PATH && steps.split('/').all(is_path_step)
}

fn is_path_step(step: &str) -> bool {
    let digits = step.strip_suffix(['\'', 'h']).unwrap_or(step);
    digits
        .parse::<u32>()
        .is_ok_and(|index| index < FIRST_HARDENED_INDEX)
}

fn unusable_keystore(reason: &str) -> Error {
    Error::input(
        format!("that is not a usable keystore: {reason}"),
        "Give a version 3 keystore, as geth, cast and eth-account write them.",
    )
}

fn invalid_phrase(reason: &str) -> Error {
    Error::input(
        format!("the phrase is not valid: {reason}"),
        "Give its 12 to 24 English words, in order.",
    )
}

fn invalid_path() -> Error {
    Error::input(
        "the derivation path is not valid",
        format!("Write it like {DEFAULT_PATH}."),
    )
}
