//! The EntryPoint's `AAxx` codes in plain words.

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

/// The reason with which an EntryPoint turned a bundle down.
pub fn failed_op(output: &[u8]) -> Option<String> {
    let bare = FailedOp::abi_decode(output).map(|error| error.reason);
    bare.or_else(|_| FailedOpWithRevert::abi_decode(output).map(|error| error.reason))
        .ok()
}

/// A server's or a contract's words, led by what the code in them means.
pub fn explain_refusal(words: &Untrusted) -> String {
    let text = words.to_string();
    let has = |code: &&str| {
        text.split(|c: char| !c.is_ascii_alphanumeric())
            .any(|word| word == *code)
    };
    match MEANINGS.iter().find(|(codes, _)| codes.iter().any(has)) {
        Some((_, meaning)) => format!("{meaning} ({text})"),
        None => text,
    }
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
}
