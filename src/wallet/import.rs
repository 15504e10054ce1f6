//! Keys from other wallets: a keystore file, or a BIP-39 phrase. No error repeats its input.

use alloy::signers::local::MnemonicBuilder;
use alloy::signers::local::coins_bip39::{English, Wordlist};
use zeroize::Zeroizing;

use super::Key;
use super::keystore::{Failure, Keystore};
use crate::types::{Code, Error, Result, Secret};

pub const DEFAULT_PATH: &str = "m/44'/60'/0'/0/0";
const SHORTEST_PHRASE: usize = 12;

/// `passphrase` is asked for only once the file has been found to be a keystore.
pub fn from_keystore(text: &str, passphrase: impl FnOnce() -> Result<Secret>) -> Result<Key> {
    let unusable = |why: &str| {
        Error::input(
            format!("that is not a usable keystore: {why}"),
            "Give a version 3 keystore, as geth, cast and eth-account write them.",
        )
    };
    let keystore: Keystore = serde_json::from_str(text).map_err(|error| {
        unusable(&format!(
            "it is not JSON with a keystore's fields (line {}, column {})",
            error.line(),
            error.column()
        ))
    })?;
    keystore
        .open_key(passphrase()?.reveal())
        .map_err(|failure| match failure {
            Failure::Malformed(why) => unusable(why),
            Failure::WrongPassphrase => Error::new(
                Code::KeyLocked,
                "the passphrase does not open that keystore",
                "Give its passphrase at the prompt, with --password-file, or in AOMI_PASSPHRASE.",
            ),
        })
}

pub fn from_mnemonic(phrase: &Secret, path: &str, passphrase: Option<&Secret>) -> Result<Key> {
    let refuse = |why: String| {
        Error::input(
            format!("the phrase is not valid: {why}"),
            "Give its 12 to 24 English words, in order.",
        )
    };
    let lower = Zeroizing::new(phrase.reveal().to_lowercase());
    let words: Vec<&str> = lower.split_whitespace().collect();
    if !(SHORTEST_PHRASE..=24).contains(&words.len()) || !words.len().is_multiple_of(3) {
        return Err(refuse(format!("it has {} words", words.len())));
    }
    if let Some(index) = words
        .iter()
        .position(|word| English::get_index(word).is_err())
    {
        return Err(refuse(format!(
            "word {} is not in the BIP-39 list",
            index + 1
        )));
    }
    // BIP-39 normalises other text first. Without that it would silently give another wallet.
    if passphrase.is_some_and(|passphrase| !passphrase.reveal().is_ascii()) {
        return Err(Error::input(
            "the phrase's passphrase is not ASCII",
            "Export the key from your other wallet, and use `aomi wallet set`.",
        ));
    }
    let bad_path = || {
        Error::input(
            "the derivation path is not valid",
            format!("Write it like {DEFAULT_PATH}."),
        )
    };
    let is_index = |step: &str| {
        step.strip_suffix(['\'', 'h'])
            .unwrap_or(step)
            .parse::<u32>()
            .is_ok_and(|index| index < 1 << 31)
    };
    path.strip_prefix("m/")
        .filter(|steps| steps.len() < 200 && steps.split('/').all(is_index))
        .ok_or_else(bad_path)?;
    let builder = MnemonicBuilder::<English>::default()
        .phrase(words.join(" "))
        .derivation_path(path)
        .map_err(|_| bad_path())?;
    let signer = builder
        .password(passphrase.map_or("", Secret::reveal))
        .build();
    let key = signer
        .ok()
        .and_then(|signer| Key::from_bytes(&*Zeroizing::new(signer.to_bytes().0)));
    key.ok_or_else(|| refuse("its checksum is wrong, so a word is mistyped or out of place".into()))
}

/// Whether twelve words in a row are from the BIP-39 list, which has none of a sentence's small words.
pub fn holds_mnemonic(text: &str) -> bool {
    let lower = Zeroizing::new(text.to_lowercase());
    let listed: Vec<bool> = lower
        .split(|c: char| !c.is_ascii_alphabetic())
        .filter(|word| !word.is_empty())
        .map(|word| English::get_index(word).is_ok())
        .collect();
    listed
        .windows(SHORTEST_PHRASE)
        .any(|run| run.iter().all(|is_listed| *is_listed))
}
