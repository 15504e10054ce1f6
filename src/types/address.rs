//! Addresses as people type them.

use alloy::primitives::Address;

use super::{Error, Result, Untrusted};

/// Reads an address as a person gives it. Mixed case must be a correct EIP-55 checksum.
pub fn parse_address(text: &str) -> Result<Address> {
    let text = text.trim();
    let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) else {
        return Err(not_an_address(text, "it does not start with 0x"));
    };
    if !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        let reason = "it holds a character that is not a hex digit";
        return Err(not_an_address(text, reason));
    }
    let Ok(address) = digits.parse::<Address>() else {
        let reason = format!("it has {} hex digits instead of 40", digits.len());
        return Err(not_an_address(text, &reason));
    };
    let has_lower_case = digits.bytes().any(|byte| byte.is_ascii_lowercase());
    let has_upper_case = digits.bytes().any(|byte| byte.is_ascii_uppercase());
    if has_lower_case && has_upper_case && address.to_checksum(None)[2..] != *digits {
        let reason = "its checksum is wrong, so a character may be mistyped";
        return Err(not_an_address(text, reason));
    }
    Ok(address)
}

fn not_an_address(text: &str, reason: &str) -> Error {
    let text = Untrusted::excerpt(text, 50);
    Error::input(
        format!("\"{text}\" is not an address: {reason}"),
        "Copy the address again from its source: 0x and 40 hex digits.",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: &str = "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A";

    #[test]
    fn one_case_or_a_right_checksum_passes() {
        for text in [GOOD.to_owned(), GOOD.to_lowercase(), GOOD.to_uppercase()] {
            assert_eq!(parse_address(&text).unwrap().to_string(), GOOD);
        }
    }

    #[test]
    fn each_fault_is_named() {
        for (text, cause) in [
            (GOOD.replace("ff2A", "ff2a"), "checksum"),
            (GOOD[..41].to_owned(), "39 hex digits"),
            (GOOD[2..].to_owned(), "start with 0x"),
            (GOOD.replace('9', "g"), "not a hex digit"),
        ] {
            let message = parse_address(&text).unwrap_err().message;
            assert!(message.contains(cause), "{message}");
        }
    }
}
