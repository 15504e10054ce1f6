//! Web3 Secret Storage, version 3: the encrypted key files of geth, cast and most wallets.
//!
//! The `eth-keystore` crate is not used: it cannot open scrypt files with r = 1 or a capital
//! `Crypto`, and it writes files neither atomically nor owner-only.

use aes::Aes128;
use alloy::hex;
use alloy::primitives::{Address, B256, FixedBytes, Keccak256};
use ctr::Ctr128BE;
use ctr::cipher::{KeyIvInit, StreamCipher};
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use uuid::Uuid;
use zeroize::Zeroizing;

use super::Key;

/// log2 of scrypt's cost for a passphrase that a person chose: geth's standard.
pub const STRONG: u8 = 18;
/// For a random 256-bit passphrase, which no cost makes harder to guess.
pub const LIGHT: u8 = 12;

const CIPHER: &str = "aes-128-ctr";
/// Limits on what a file may ask of us: 1 GiB of scrypt passes, or some seconds of PBKDF2.
const MAX_SCRYPT_BLOCKS: u128 = 1 << 23;
const MAX_PBKDF2_ROUNDS: u32 = 20_000_000;

#[derive(Debug, PartialEq, Eq)]
pub enum KeystoreError {
    WrongPassphrase,
    Malformed(&'static str),
}

#[derive(Serialize, Deserialize)]
pub struct Keystore {
    version: u8,
    id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
    #[serde(alias = "Crypto")]
    crypto: Crypto,
}

#[derive(Serialize, Deserialize)]
struct Crypto {
    cipher: String,
    cipherparams: CipherParams,
    ciphertext: String,
    kdf: String,
    kdfparams: KdfParams,
    mac: String,
}

#[derive(Serialize, Deserialize)]
struct CipherParams {
    iv: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct KdfParams {
    dklen: u32,
    salt: String,
    n: u64,
    r: u32,
    p: u32,
    #[serde(skip_serializing)]
    c: u32,
    #[serde(skip_serializing)]
    prf: String,
}

impl Keystore {
    /// `address` is that of the key, where `plain` is one.
    pub fn encrypt(
        plain: &[u8],
        address: Option<Address>,
        passphrase: &str,
        log_n: u8,
    ) -> Result<Self, KeystoreError> {
        let salt = hex::encode(B256::random());
        let kdfparams = KdfParams {
            dklen: 32,
            salt,
            n: 1 << log_n,
            r: 8,
            p: 1,
            ..KdfParams::default()
        };
        let derived = derive("scrypt", &kdfparams, passphrase)?;
        let iv = FixedBytes::<16>::random();
        let ciphertext = apply_cipher(&derived, iv.as_slice(), plain)?;
        let crypto = Crypto {
            cipher: CIPHER.into(),
            cipherparams: CipherParams {
                iv: hex::encode(iv),
            },
            ciphertext: hex::encode(&ciphertext),
            kdf: "scrypt".into(),
            kdfparams,
            mac: hex::encode(mac(&derived, &ciphertext)),
        };
        Ok(Self {
            version: 3,
            id: Some(Uuid::new_v4().to_string()),
            address: address.map(hex::encode),
            crypto,
        })
    }

    pub fn open(&self, passphrase: &str) -> Result<Zeroizing<Vec<u8>>, KeystoreError> {
        let crypto = &self.crypto;
        if self.version != 3 || crypto.cipher != CIPHER {
            return Err(KeystoreError::Malformed(
                "it is not a version 3 keystore with aes-128-ctr",
            ));
        }
        let derived = derive(&crypto.kdf, &crypto.kdfparams, passphrase)?;
        let ciphertext = bytes(&crypto.ciphertext)?;
        let stored_mac = bytes(&crypto.mac)?;
        let mac_matches = mac(&derived, &ciphertext).as_slice().ct_eq(&stored_mac);
        if !bool::from(mac_matches) {
            return Err(KeystoreError::WrongPassphrase);
        }
        // Python's eth-keyfile writes the IV as a number, without its leading zeros.
        let iv_digits = crypto.cipherparams.iv.trim_start_matches("0x");
        let iv = bytes(&format!("{iv_digits:0>32}"))?;
        apply_cipher(&derived, &iv, &ciphertext)
    }

    pub fn open_key(&self, passphrase: &str) -> Result<Key, KeystoreError> {
        let key = Key::from_bytes(&self.open(passphrase)?)
            .ok_or(KeystoreError::Malformed("it does not hold a valid key"))?;
        // The MAC does not cover the IV, and a damaged IV decrypts to some other valid key.
        if let Some(address) = &self.address
            && !address.is_empty()
            && bytes(address)? != key.address().as_slice()
        {
            return Err(KeystoreError::Malformed(
                "its key is not that of its address",
            ));
        }
        Ok(key)
    }
}

fn bytes(text: &str) -> Result<Vec<u8>, KeystoreError> {
    hex::decode(text).map_err(|_| KeystoreError::Malformed("one of its fields is not hex"))
}

fn derive(
    kdf: &str,
    params: &KdfParams,
    passphrase: &str,
) -> Result<Zeroizing<[u8; 32]>, KeystoreError> {
    let unusable =
        || KeystoreError::Malformed("its key derivation is unknown, invalid or too costly");
    let salt = bytes(&params.salt)?;
    let mut derived = Zeroizing::new([0; 32]);
    let blocks = u128::from(params.n) * u128::from(params.r) * u128::from(params.p);
    if params.dklen < 32 {
        return Err(unusable());
    }
    match kdf {
        "scrypt" if params.n.is_power_of_two() && (1..=MAX_SCRYPT_BLOCKS).contains(&blocks) => {
            let cost = scrypt::Params::new(params.n.ilog2() as u8, params.r, params.p)
                .map_err(|_| unusable())?;
            scrypt::scrypt(passphrase.as_bytes(), &salt, &cost, &mut *derived)
                .map_err(|_| unusable())?;
        }
        "pbkdf2" if params.prf == "hmac-sha256" && (1..=MAX_PBKDF2_ROUNDS).contains(&params.c) => {
            pbkdf2::pbkdf2_hmac::<sha2::Sha256>(
                passphrase.as_bytes(),
                &salt,
                params.c,
                &mut *derived,
            );
        }
        _ => return Err(unusable()),
    }
    Ok(derived)
}

fn apply_cipher(
    derived: &[u8; 32],
    iv: &[u8],
    input: &[u8],
) -> Result<Zeroizing<Vec<u8>>, KeystoreError> {
    let mut cipher = Ctr128BE::<Aes128>::new_from_slices(&derived[..16], iv)
        .map_err(|_| KeystoreError::Malformed("its IV is not 16 bytes long"))?;
    let mut output = Zeroizing::new(input.to_vec());
    cipher.apply_keystream(&mut output);
    Ok(output)
}

fn mac(derived: &[u8; 32], ciphertext: &[u8]) -> B256 {
    let mut hasher = Keccak256::new();
    hasher.update(&derived[16..]);
    hasher.update(ciphertext);
    hasher.finalize()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn reopen(key: &Key, change: impl FnOnce(&mut Value)) -> Result<Key, KeystoreError> {
        let mut file =
            json!(Keystore::encrypt(&*key.to_bytes(), Some(key.address()), "pass", 4).unwrap());
        change(&mut file);
        serde_json::from_value::<Keystore>(file)
            .unwrap()
            .open_key("pass")
    }

    #[test]
    fn an_encrypted_key_opens_only_with_its_passphrase() {
        let key = Key::random();
        assert_eq!(reopen(&key, |_| {}).unwrap().address(), key.address());
        let encrypted = Keystore::encrypt(b"any secret", None, "pass", 4).unwrap();
        assert_eq!(*encrypted.open("pass").unwrap(), b"any secret");
        assert_eq!(
            encrypted.open("Pass").unwrap_err(),
            KeystoreError::WrongPassphrase
        );
    }

    #[test]
    fn a_capital_crypto_and_a_missing_address_open() {
        let key = Key::random();
        let opened = reopen(&key, |file| {
            *file = json!({"version": 3, "Crypto": file["crypto"]})
        });
        assert_eq!(opened.unwrap().address(), key.address());
    }

    /// The two test vectors of the Web3 Secret Storage definition.
    #[test]
    fn pbkdf2_and_scrypt_with_r_1_open() {
        let pbkdf2 = json!({"c": 262144, "dklen": 32, "prf": "hmac-sha256",
            "salt": "ae3cd4e7013836a3df6bd7241b12db061dbe2c6785853cce422d148a624ce0bd"});
        let scrypt = json!({"dklen": 32, "n": 262144, "r": 1, "p": 8,
            "salt": "ab0c7876052600dd703518d6fc3fe8984592145b591fc8fb5c6d43190334ba19"});
        for (kdf, params, iv, ciphertext, mac) in [
            (
                "pbkdf2",
                pbkdf2,
                "6087dab2f9fdbbfaddc31a909735c1e6",
                "5318b4d5bcd28de64ee5559e671353e16f075ecae9f99c7a79a38af5f869aa46",
                "517ead924a9d0dc3124507e3393d175ce3ff7c1e96529c6c555ce9e51205e9b2",
            ),
            (
                "scrypt",
                scrypt,
                "83dbcc02d8ccb40e466191a123791e0e",
                "d172bf743a674da9cdad04534d56926ef8358534d458fffccd4e6ad2fbde479c",
                "2103ac29920d71da29f15d75b4a16dbe95cfd7ff8faea1056c33131d846e3097",
            ),
        ] {
            let crypto = json!({"cipher": CIPHER, "cipherparams": {"iv": iv},
                "ciphertext": ciphertext, "kdf": kdf, "kdfparams": params, "mac": mac});
            let file = json!({"version": 3, "crypto": crypto});
            let key = serde_json::from_value::<Keystore>(file)
                .unwrap()
                .open_key("testpassword")
                .unwrap();
            assert_eq!(
                hex::encode(key.address()),
                "008aeeda4d805471df9b2a5b0f38a0c3bcba786b"
            );
        }
    }

    #[test]
    fn a_damaged_or_greedy_file_is_refused() {
        for (pointer, value) in [
            ("/crypto/cipherparams/iv", json!("00".repeat(16))),
            ("/crypto/cipherparams/iv", json!("00")),
            ("/crypto/kdfparams/n", json!(1u64 << 40)),
            ("/crypto/kdfparams/n", json!(0)),
            ("/crypto/kdfparams/r", json!(0)),
            ("/crypto/kdf", json!("argon2")),
            ("/crypto/ciphertext", json!("xyz")),
            ("/version", json!(4)),
        ] {
            let opened = reopen(&Key::random(), |file| {
                *file.pointer_mut(pointer).unwrap() = value
            });
            assert!(
                matches!(opened, Err(KeystoreError::Malformed(_))),
                "{pointer}"
            );
        }
    }
}
