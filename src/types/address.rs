use alloy::primitives::Address;

use super::{Error, Result, Untrusted};

/// Reads an address as a person gives it. Mixed case must be a correct EIP-55 checksum.
pub fn parse_address(text: &str) -> Result<Address> {
    let text = text.trim();
    let refuse = |why: String| {
        Error::input(
            format!(
                "\"{}\" is not an address: {why}",
                Untrusted::excerpt(text, 50)
            ),
            "Copy the address again from its source: 0x and 40 hex digits.",
        )
    };
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    let digits = digits.ok_or_else(|| refuse("it does not start with 0x".into()))?;
    if !digits.bytes().all(|b| b.is_ascii_hexdigit()) {
        return Err(refuse(
            "it holds a character that is not a hex digit".into(),
        ));
    }
    let address: Address = digits
        .parse()
        .map_err(|_| refuse(format!("it has {} hex digits instead of 40", digits.len())))?;
    let mixed = digits.bytes().any(|b| b.is_ascii_lowercase())
        && digits.bytes().any(|b| b.is_ascii_uppercase());
    if mixed && address.to_checksum(None)[2..] != *digits {
        return Err(refuse(
            "its checksum is wrong, so a character may be mistyped".into(),
        ));
    }
    Ok(address)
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
