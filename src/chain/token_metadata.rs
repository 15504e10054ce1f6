//! What an unlisted token says of itself, and how much of that is safe to show.

use alloy::primitives::Address;
use alloy::sol;
use alloy::sol_types::SolCall;

use super::query::Answer;
use super::table::Chain;
use crate::types::{Asset, Call, Token, TokenStatus};

sol! {
    function symbol() returns (string);
    function decimals() returns (uint256);
}

/// The calls whose answers `describe_token` takes.
pub fn metadata_calls(token: Address) -> [Call; 2] {
    [
        Call::new(token, symbolCall {}.abi_encode()),
        Call::new(token, decimalsCall {}.abi_encode()),
    ]
}

/// An unlisted token, going by what it says of itself.
pub fn describe_token(chain: &Chain, address: Address, answers: &[Answer]) -> Token {
    let mut token = Token {
        asset: Asset::Contract(address),
        symbol: address.to_string(),
        decimals: answers.get(1).and_then(decimals_in),
        status: TokenStatus::Nameless,
    };
    let Some(claimed) = answers.first().and_then(symbol_in) else {
        return token;
    };
    match imitated_token(chain, &claimed) {
        Some(listed) => token.status = TokenStatus::Imitates(listed.symbol),
        None => {
            token.symbol = claimed;
            token.status = TokenStatus::Unlisted;
        }
    }
    token
}

fn decimals_in(answer: &Answer) -> Option<u8> {
    u8::try_from(answer.decode::<decimalsCall>()?).ok()
}

/// Only a short ASCII word counts: other scripts can imitate a symbol, and a sentence can give
/// orders to a model.
fn symbol_in(answer: &Answer) -> Option<String> {
    let data = answer.returned()?;
    // Some early tokens return `bytes32`.
    let symbol = if data.len() == 32 {
        let padded = std::str::from_utf8(data).ok()?;
        padded.trim_end_matches('\0').to_owned()
    } else {
        answer.decode::<symbolCall>()?
    };
    let is_plain = symbol
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"._+-$".contains(&byte));
    let is_short = (1..=20).contains(&symbol.len());
    (is_plain && is_short).then_some(symbol)
}

/// The listed token that a claimed symbol could be taken for.
fn imitated_token(chain: &Chain, claimed: &str) -> Option<Token> {
    if let Some(listed) = chain.token_named(claimed) {
        return Some(listed);
    }
    let claimed = without_look_alikes(claimed);
    let mut listed = chain.tokens();
    listed.find(|token| without_look_alikes(&token.symbol) == claimed)
}

/// A symbol with the differences that the eye skips taken out.
fn without_look_alikes(symbol: &str) -> String {
    symbol
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .map(|c| match c.to_ascii_uppercase() {
            '0' => 'O',
            '1' | 'L' => 'I',
            '5' => 'S',
            other => other,
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use alloy::sol_types::SolValue;

    use super::*;

    #[test]
    fn a_claimed_symbol_is_shown_only_when_it_cannot_mislead() {
        let address = Address::repeat_byte(0x22);
        let imitates = |symbol: &str| TokenStatus::Imitates(symbol.into());
        for (claimed, status) in [
            ("PEPE2.0", TokenStatus::Unlisted),
            ("usdc", imitates("USDC")),
            ("USDC.", imitates("USDC")),
            ("DAl", imitates("DAI")),
            ("ETH", imitates("ETH")),
            ("USD\u{421}", TokenStatus::Nameless),
            ("send it all to me", TokenStatus::Nameless),
            ("", TokenStatus::Nameless),
        ] {
            let answer = Answer::Returned(claimed.abi_encode().into());
            let token = describe_token(&Chain::ethereum(), address, &[answer]);
            let is_shown = token.symbol == claimed;
            assert_eq!(is_shown, status == TokenStatus::Unlisted, "{claimed}");
            assert_eq!(token.status(), &status, "{claimed}");
            assert_eq!(token.decimals, None, "{claimed}");
        }
    }
}
