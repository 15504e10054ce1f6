//! Sign-In with Ethereum (ERC-4361).

use std::iter::Peekable;
use std::str::Split;

use alloy::primitives::{Address, U256};
use reqwest::Url;

use crate::types::{Untrusted, parse_address, parse_uint};

/// What follows the domain on the first line.
const GREETING: &str = " wants you to sign in with your Ethereum account:";

type Lines<'a> = Peekable<Split<'a, char>>;

/// The fields of a sign-in message that the guard checks.
pub struct SignIn {
    domain: String,
    pub account: Address,
    uri: Url,
    pub chain_id: U256,
    /// In seconds since 1970.
    pub expiry: Option<u64>,
}

impl SignIn {
    /// Whether a person would take the message for a sign-in, well-formed or not.
    pub fn resembles(message: &[u8]) -> bool {
        let greeting = GREETING.trim_matches([' ', ':']);
        String::from_utf8_lossy(message).contains(greeting)
    }

    /// `None` unless the whole message has the standard's form.
    pub fn parse(message: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(message);
        let mut lines = text.split('\n').peekable();

        let domain = lines.next()?.strip_suffix(GREETING)?;
        if domain.contains([' ', '@']) {
            return None;
        }
        let account = parse_address(lines.next()?).ok()?;
        skip_statement(&mut lines)?;

        let uri = take_field(&mut lines, "URI: ")?.parse().ok()?;
        if take_field(&mut lines, "Version: ")? != "1" {
            return None;
        }
        let chain_id = parse_uint(take_field(&mut lines, "Chain ID: ")?)?;
        let _nonce = take_field(&mut lines, "Nonce: ")?;
        let _issued_at = parse_time(take_field(&mut lines, "Issued At: ")?)?;
        let expiry = match take_field(&mut lines, "Expiration Time: ") {
            Some(time) => Some(parse_time(time)?),
            None => None,
        };
        let _not_before = take_field(&mut lines, "Not Before: ");
        let _request_id = take_field(&mut lines, "Request ID: ");
        skip_resources(&mut lines);
        if lines.next().is_some() {
            return None;
        }

        Some(Self {
            domain: domain.to_owned(),
            account,
            uri,
            chain_id,
            expiry,
        })
    }

    pub fn domain(&self) -> Untrusted {
        Untrusted::new(&self.domain)
    }

    /// Whether the URI that it gives access to is on another host than the site that asks.
    pub fn leads_elsewhere(&self) -> bool {
        if !self.uri.has_host() {
            return false;
        }
        let authority = self.domain.rsplit("://").next().unwrap_or_default();
        match Url::parse(&format!("https://{authority}")) {
            Ok(site) => site.host_str() != self.uri.host_str(),
            Err(_) => true,
        }
    }
}

/// An empty line, the statement if there is one, and another empty line.
fn skip_statement(lines: &mut Lines<'_>) -> Option<()> {
    lines.next_if(|line| line.is_empty())?;
    let _statement = lines.next_if(|line| !line.is_empty());
    lines.next_if(|line| line.is_empty())?;
    Some(())
}

fn skip_resources(lines: &mut Lines<'_>) {
    if take_field(lines, "Resources:").is_some() {
        while take_field(lines, "- ").is_some() {}
    }
}

/// The rest of the next line, if that line starts with `label`.
fn take_field<'a>(lines: &mut Lines<'a>, label: &str) -> Option<&'a str> {
    let line = lines.next_if(|line| line.starts_with(label))?;
    line.strip_prefix(label)
}

/// In seconds since 1970.
fn parse_time(text: &str) -> Option<u64> {
    let time: jiff::Timestamp = text.parse().ok()?;
    u64::try_from(time.as_second()).ok()
}
