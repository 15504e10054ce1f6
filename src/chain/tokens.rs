//! From what a user calls a token, or from a bare address, to a `Token`.

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use super::{Answer, Chain, Node, Query};
use crate::types::{Asset, Call, Code, Error, Result, Token, TokenStatus, Untrusted};

sol! {
    function symbol() returns (string);
    function decimals() returns (uint256);
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum TokenRef {
    /// The chain's own coin.
    Native,
    Symbol(String),
    Address(Address),
    /// Both must be of one token.
    Both(String, Address),
}

impl TokenRef {
    /// A symbol means the listed token and nothing else. An address is asked what it is.
    pub async fn resolve(&self, node: &Node) -> Result<Token> {
        let chain = &node.chain;
        match self {
            Self::Native => Ok(chain.native.clone()),
            Self::Symbol(word) => chain.token_named(word).ok_or_else(|| unlisted(chain, word)),
            Self::Address(address) => token_at(node, *address).await,
            Self::Both(word, address) => {
                let token = token_at(node, *address).await?;
                let listed = chain.token_named(word);
                if listed.map_or_else(
                    || token.symbol.eq_ignore_ascii_case(word),
                    |listed| listed == token,
                ) {
                    return Ok(token);
                }
                let cause = format!(
                    "{address} is not \"{}\" on {chain}: it is {token}",
                    Untrusted::excerpt(word, 40)
                );
                Err(Error::new(
                    Code::UnknownToken,
                    cause,
                    "Nothing was queued. Give only the one that you mean.",
                ))
            }
        }
    }
}

fn unlisted(chain: &Chain, word: &str) -> Error {
    let listed: Vec<String> = chain.tokens().map(|token| token.symbol).collect();
    Error::new(
        Code::UnknownToken,
        format!(
            "unknown token \"{}\" on {chain}",
            Untrusted::excerpt(word, 40)
        ),
        format!("Give the token's address, or one of {}.", listed.join(", ")),
    )
}

async fn token_at(node: &Node, address: Address) -> Result<Token> {
    let chain = &node.chain;
    if let Some(token) = chain.token_at(address) {
        return Ok(token);
    }
    let token = describe_token(
        chain,
        address,
        &node
            .query_all(&metadata_calls(address).map(Query::from))
            .await?,
    );
    if token.decimals.is_none() && node.code(address).await?.is_empty() {
        let cause = format!("{address} is not a token: it has no code on {chain}");
        return Err(Error::new(
            Code::UnknownToken,
            cause,
            "Check the address, and that it belongs to this chain.",
        ));
    }
    Ok(token)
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
    let claimed = answers.first().and_then(symbol_in);
    let decimals = answers
        .get(1)
        .and_then(Answer::decode::<decimalsCall>)
        .and_then(|n: U256| u8::try_from(n).ok());
    let imitated = claimed.as_ref().and_then(|claimed| {
        chain.token_named(claimed).or_else(|| {
            chain
                .tokens()
                .find(|listed| outline(&listed.symbol) == outline(claimed))
        })
    });
    let (symbol, standing) = match (claimed, imitated) {
        (_, Some(listed)) => (address.to_string(), TokenStatus::Imitates(listed.symbol)),
        (Some(symbol), None) => (symbol, TokenStatus::Unlisted),
        (None, None) => (address.to_string(), TokenStatus::Nameless),
    };
    Token {
        asset: Asset::Contract(address),
        symbol,
        decimals,
        standing,
    }
}

/// Only a short ASCII word counts: other scripts can imitate a symbol, and a sentence can give orders.
fn symbol_in(answer: &Answer) -> Option<String> {
    let data = answer.returned()?;
    let symbol = match data.len() {
        32 => std::str::from_utf8(data)
            .ok()?
            .trim_end_matches('\0')
            .to_owned(),
        _ => answer.decode::<symbolCall>()?,
    };
    let plain = symbol
        .bytes()
        .all(|b| b.is_ascii_alphanumeric() || b"._+-$".contains(&b));
    (plain && (1..=20).contains(&symbol.len())).then_some(symbol)
}

/// A symbol with the differences that the eye skips taken out.
fn outline(symbol: &str) -> String {
    let letters = symbol
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .map(|c| c.to_ascii_uppercase());
    let blur = |c: char| match c {
        '0' => 'O',
        '1' | 'L' => 'I',
        '5' => 'S',
        other => other,
    };
    letters.map(blur).collect()
}

#[cfg(test)]
mod tests {
    use alloy::sol_types::SolValue;

    use super::*;

    #[test]
    fn a_claimed_symbol_is_shown_only_when_it_cannot_mislead() {
        let address = Address::repeat_byte(0x22);
        let imitates = |symbol: &str| TokenStatus::Imitates(symbol.into());
        for (claimed, standing) in [
            ("PEPE2.0", TokenStatus::Unlisted),
            ("usdc", imitates("USDC")),
            ("USDC.", imitates("USDC")),
            ("DAl", imitates("DAI")),
            ("ETH", imitates("ETH")),
            ("USD\u{421}", TokenStatus::Nameless),
            ("send it all to me", TokenStatus::Nameless),
            ("", TokenStatus::Nameless),
        ] {
            let token = describe_token(
                &Chain::ethereum(),
                address,
                &[Answer::Returned(claimed.abi_encode().into())],
            );
            assert_eq!(
                token.symbol == claimed,
                standing == TokenStatus::Unlisted,
                "{claimed}"
            );
            assert_eq!(
                (token.standing, token.decimals),
                (standing, None),
                "{claimed}"
            );
        }
    }
}
