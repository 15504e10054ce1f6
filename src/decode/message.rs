//! EIP-191 messages, and among them Sign-In with Ethereum (ERC-4361).

use alloy::hex;
use alloy::primitives::{Address, Bytes, U256};
use reqwest::Url;

use super::{Claim, Field, Leaf, Reading, Sense};
use crate::types::{Error, MAX_MESSAGE, Result, Untrusted, parse_address, parse_uint};

const GREETING: &str = " wants you to sign in with your Ethereum account:";

/// As wallets and `cast` take it: 0x and hex digits are bytes, and anything else is text.
pub fn message_bytes(text: &str) -> Result<Bytes> {
    if text.len() > MAX_MESSAGE {
        return Err(Error::input(
            "the message is over the limit of 64 KiB",
            "Give a shorter one.",
        ));
    }
    let bytes = text
        .strip_prefix("0x")
        .filter(|digits| !digits.starts_with("0x"))
        .and_then(|digits| hex::decode(digits).ok());
    Ok(bytes.unwrap_or_else(|| text.as_bytes().to_vec()).into())
}

pub struct SignIn {
    domain: String,
    pub account: Address,
    uri: Url,
    pub chain_id: U256,
    /// In seconds since 1970.
    pub expiry: Option<u64>,
}

impl SignIn {
    /// `None` for a message that is none, and `Some(None)` for one that only looks like one.
    pub fn read(message: &[u8]) -> Option<Option<Self>> {
        let text = String::from_utf8_lossy(message);
        text.contains(GREETING.trim_matches([' ', ':']))
            .then(|| Self::parse(&text))
    }

    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.split('\n').peekable();
        let domain = lines
            .next()?
            .strip_suffix(GREETING)
            .filter(|domain| !domain.contains([' ', '@']))?
            .to_owned();
        let account = parse_address(lines.next()?).ok()?;
        lines.next().filter(|line| line.is_empty())?;
        // The statement, if any, and then an empty line.
        lines.next_if(|line| !line.is_empty());
        lines.next().filter(|line| line.is_empty())?;
        let mut field = |label: &str| {
            lines
                .next_if(|line| line.starts_with(label))
                .and_then(|line| line.strip_prefix(label))
        };
        let seconds =
            |text: &str| u64::try_from(text.parse::<jiff::Timestamp>().ok()?.as_second()).ok();
        let uri = field("URI: ")?.parse().ok()?;
        let _version = field("Version: ").filter(|version| *version == "1")?;
        let chain_id = parse_uint(field("Chain ID: ")?)?;
        let _nonce = field("Nonce: ")?;
        let _issued = seconds(field("Issued At: ")?)?;
        let expiry = match field("Expiration Time: ") {
            Some(text) => Some(seconds(text)?),
            None => None,
        };
        let _start = field("Not Before: ");
        let _id = field("Request ID: ");
        let resources = field("Resources:");
        lines
            .all(|line| resources.is_some() && line.starts_with("- "))
            .then_some(Self {
                domain,
                account,
                uri,
                chain_id,
                expiry,
            })
    }

    pub fn domain(&self) -> Untrusted {
        Untrusted::new(&self.domain)
    }

    /// Whether what it gives access to is on another host than the site that asks.
    pub fn leads_elsewhere(&self) -> bool {
        let site = Url::parse(&format!(
            "https://{}",
            self.domain.rsplit("://").next().unwrap_or_default()
        ))
        .ok();
        self.uri.has_host() && site.is_none_or(|site| site.host_str() != self.uri.host_str())
    }
}

pub fn read_message(signer: Address, message: &Bytes) -> Reading {
    let field = |path: &str, leaf: Leaf| Field {
        path: path.into(),
        leaf,
        sense: Sense::Plain,
    };
    let mut reading = Reading {
        caller: signer,
        name: Some("a message".into()),
        ..Reading::default()
    };
    if let Some(sign_in) = SignIn::read(message).flatten() {
        reading.name = Some("Sign-In with Ethereum".into());
        let expiry = sign_in
            .expiry
            .map_or(Leaf::Text(Untrusted::new("never")), |seconds| {
                Leaf::Uint(U256::from(seconds))
            });
        reading.fields = vec![
            field("domain", Leaf::Text(sign_in.domain())),
            field("account", Leaf::Address(sign_in.account)),
            field("chainId", Leaf::Uint(sign_in.chain_id)),
            Field {
                sense: Sense::Time,
                ..field("expires", expiry)
            },
        ];
        reading.claims.extend(
            sign_in
                .expiry
                .map(|seconds| ("expires".into(), Claim::Expiry(U256::from(seconds)))),
        );
    }
    match std::str::from_utf8(message) {
        Ok(text) => reading
            .fields
            .extend((1..).zip(text.split('\n')).map(|(number, line)| {
                field(&format!("line {number}"), Leaf::Text(Untrusted::new(line)))
            })),
        Err(_) => reading
            .fields
            .push(field("bytes", Leaf::Bytes(message.clone()))),
    }
    // SimpleAccount, Safe and CoW take such a signature over an operation's or an order's hash, and a hash can be made to read as text.
    if message.len() == 32 {
        reading.claims.push(("message".into(), Claim::Blind));
    }
    reading
}
