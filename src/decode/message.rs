//! EIP-191 messages, as `personal_sign` takes them.

use alloy::hex;
use alloy::primitives::{Address, Bytes, U256};

use super::{Claim, Field, Leaf, Reading, Sense, SignIn};
use crate::types::{Error, MAX_MESSAGE, Result, Untrusted};

const HASH_LENGTH: usize = 32;

/// As wallets and `cast` take it: 0x and hex digits are bytes, and anything else is text.
pub fn message_bytes(text: &str) -> Result<Bytes> {
    if text.len() > MAX_MESSAGE {
        return Err(Error::input(
            "the message is over the limit of 64 KiB",
            "Give a shorter one.",
        ));
    }
    // `hex::decode` would accept a second 0x.
    if let Some(digits) = text.strip_prefix("0x")
        && !digits.starts_with("0x")
        && let Ok(bytes) = hex::decode(digits)
    {
        return Ok(bytes.into());
    }
    Ok(Bytes::copy_from_slice(text.as_bytes()))
}

/// The whole message, line by line, after the fields of a sign-in if it is one.
pub fn read_message(signer: Address, message: &Bytes) -> Reading {
    let mut reading = Reading {
        caller: signer,
        name: Some("a message".into()),
        ..Reading::default()
    };
    if let Some(sign_in) = SignIn::parse(message) {
        describe_sign_in(&mut reading, &sign_in);
    }
    reading.fields.extend(content_fields(message));
    // Smart accounts and order books accept an EIP-191 signature over the hash of an operation or
    // an order. A hash can be ground until it reads as text, so the length alone decides.
    if message.len() == HASH_LENGTH {
        reading.claims.push(("message".into(), Claim::Blind));
    }
    reading
}

fn describe_sign_in(reading: &mut Reading, sign_in: &SignIn) {
    let mut expires = Leaf::Text(Untrusted::new("never"));
    if let Some(seconds) = sign_in.expiry {
        let time = U256::from(seconds);
        expires = Leaf::Uint(time);
        reading.claims.push(("expires".into(), Claim::Expiry(time)));
    }
    reading.name = Some("Sign-In with Ethereum".into());
    reading.fields = vec![
        Field::plain("domain", Leaf::Text(sign_in.domain())),
        Field::plain("account", Leaf::Address(sign_in.account)),
        Field::plain("chainId", Leaf::Uint(sign_in.chain_id)),
        Field {
            path: "expires".into(),
            leaf: expires,
            sense: Sense::Time,
        },
    ];
}

fn content_fields(message: &Bytes) -> Vec<Field> {
    let Ok(text) = std::str::from_utf8(message) else {
        return vec![Field::plain("bytes", Leaf::Bytes(message.clone()))];
    };
    let mut fields = Vec::new();
    for (index, line) in text.split('\n').enumerate() {
        let path = format!("line {}", index + 1);
        fields.push(Field::plain(path, Leaf::Text(Untrusted::new(line))));
    }
    fields
}
