//! The EntryPoint's `AAxx` codes in plain words.

use std::fmt;

use alloy::sol;
use alloy::sol_types::SolError;

use crate::types::Untrusted;

sol! {
    error FailedOp(uint256 index, string reason);
    error FailedOpWithRevert(uint256 index, string reason, bytes inner);
}

const MEANINGS: &[(&[&str], &str)] = &[
    (
        &["AA10"],
        "the account exists already, or another operation is setting it up",
    ),
    (
        &["AA13", "AA14", "AA15", "AA99"],
        "the factory could not deploy the account",
    ),
    (&["AA20"], "the account has no code"),
    (&["AA21"], "the account cannot pay for the gas"),
    (
        &["AA22"],
        "the account's signature has expired or is not valid yet",
    ),
    (&["AA23"], "the account's own check of the operation failed"),
    (
        &["AA24"],
        "the account does not accept this key's signature",
    ),
    (&["AA25"], "its nonce is not the account's next one"),
    (
        &["AA26", "AA36", "AA40", "AA41", "AA51", "AA95"],
        "it was given too little gas",
    ),
    (
        &["AA30", "AA93", "AA98"],
        "the paymaster does not exist on this chain",
    ),
    (&["AA31"], "the paymaster has run out of funds"),
    (
        &["AA32"],
        "the paymaster's offer has expired or is not valid yet",
    ),
    (&["AA33"], "the paymaster's contract turned it down"),
    (&["AA34"], "the paymaster's signature is not valid"),
    (&["AA50"], "the paymaster could not take its fee"),
];

/// What a bundler, a paymaster or an EntryPoint said when it turned an operation down. Servers pass
/// the EntryPoint's code on only inside their text, so it is read here, once.
#[derive(Debug)]
pub struct OperationRefusal {
    text: String,
    codes: Vec<&'static str>,
    meaning: Option<&'static str>,
}

impl OperationRefusal {
    pub fn parse(words: &Untrusted) -> Self {
        let text = words.to_string();
        let tokens: Vec<&str> = text.split(|c: char| !c.is_ascii_alphanumeric()).collect();
        let mut codes = Vec::new();
        let mut meaning = None;
        for (known_codes, known_meaning) in MEANINGS {
            for code in known_codes.iter().filter(|code| tokens.contains(code)) {
                codes.push(*code);
                meaning.get_or_insert(*known_meaning);
            }
        }
        Self {
            text,
            codes,
            meaning,
        }
    }

    /// The account cannot pay for the gas.
    pub fn is_prefund_missing(&self) -> bool {
        self.codes.contains(&"AA21")
    }

    /// The paymaster could not take its fee, and nothing failed before that.
    pub fn is_paymaster_unpaid(&self) -> bool {
        self.codes == ["AA50"]
    }
}

/// The words, led by what the code in them means.
impl fmt::Display for OperationRefusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.meaning {
            Some(meaning) => write!(f, "{meaning} ({})", self.text),
            None => f.write_str(&self.text),
        }
    }
}

/// The reason with which an EntryPoint turned a bundle down.
pub fn failed_op(output: &[u8]) -> Option<String> {
    if let Ok(error) = FailedOp::abi_decode(output) {
        return Some(error.reason);
    }
    let error = FailedOpWithRevert::abi_decode(output).ok()?;
    Some(error.reason)
}

/// A server's or a contract's words, led by what the code in them means.
pub fn explain_refusal(words: &Untrusted) -> String {
    OperationRefusal::parse(words).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_explained_only_where_it_is_a_word_of_its_own() {
        let explain = |text| explain_refusal(&Untrusted::new(text));
        assert!(explain("reason: AA23 reverted").starts_with("the account's own check"));
        assert_eq!(explain("sender 0x12AA2345"), "sender 0x12AA2345");
    }

    #[test]
    fn missing_funds_are_told_by_the_code() {
        for (text, prefund, paymaster) in [
            ("AA21 didn't pay prefund", true, false),
            ("reverted: AA50 postOp reverted", false, true),
            ("AA33 reverted, after AA50", false, false),
            ("it could not take its fee", false, false),
        ] {
            let refusal = OperationRefusal::parse(&Untrusted::new(text));
            assert_eq!(refusal.is_prefund_missing(), prefund, "{text}");
            assert_eq!(refusal.is_paymaster_unpaid(), paymaster, "{text}");
        }
    }
}
