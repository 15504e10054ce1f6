//! From a noun to a typed amount, token or account.

use super::phrases::{Figure, Noun, Size};
use super::words::is_address_like;
use super::{Gap, Hole, Lexicon, quoted, unclear};
use crate::agent::old::{App, Party, Quantity};
use crate::chain::TokenRef;
use crate::types::{Code, Decimal, DecimalError, Error, parse_address};

pub fn ask<T>(question: impl Into<String>, hole: Hole) -> Result<T, Gap> {
    Err(Gap::Question(question.into(), Some(hole)))
}

pub fn decimal((digits, places): &Figure) -> Result<Decimal, Gap> {
    match digits.parse::<Decimal>() {
        Ok(number) => Ok(number.shifted(*places)),
        Err(DecimalError::Ambiguous) => ask(
            format!(
                "What does {} mean? Write a dot for decimals, as in 1.5, or no comma at all.",
                quoted(digits)
            ),
            Hole::Amount,
        ),
        Err(why) => Err(Error::input(
            format!("{} is not an amount: {why}", quoted(digits)),
            "Give a number such as 1.5 or 1,000.",
        )
        .into()),
    }
}

pub fn token(noun: &Noun, lexicon: &Lexicon<'_>) -> Result<Option<TokenRef>, Gap> {
    let Some(name) = &noun.name else {
        return Ok(None);
    };
    let symbol = |word: &str| lexicon.symbol(word).unwrap_or(word).to_owned();
    Ok(Some(
        match (
            noun.address.as_ref().map(|(word, _)| word),
            is_address_like(name),
        ) {
            (None, true) => TokenRef::Address(parse_address(name)?),
            (Some(word), true) => TokenRef::Both(symbol(word), parse_address(name)?),
            (Some(word), false) if is_address_like(word) => {
                TokenRef::Both(symbol(name), parse_address(word)?)
            }
            (Some(word), false) if symbol(word) != symbol(name) => {
                return unclear(format!("I did not understand {}.", quoted(word)));
            }
            (_, false) => TokenRef::Symbol(
                lexicon
                    .symbol(name)
                    .ok_or_else(|| unknown_token(name, lexicon))?
                    .to_owned(),
            ),
        },
    ))
}

fn unknown_token(name: &str, lexicon: &Lexicon<'_>) -> Error {
    let near = lexicon.symbols_near(name);
    let suggestion = if near.is_empty() {
        String::new()
    } else {
        format!("Did you mean {}? ", near.join(" or "))
    };
    Error::new(
        Code::UnknownToken,
        format!("unknown token {}", quoted(name)),
        format!("{suggestion}Nothing was queued. A token that is not listed goes by its address."),
    )
}

/// `follows` says whether a step comes before this one, so that it can mean that step's result.
pub fn quantity(
    noun: &Noun,
    follows: bool,
    hole: Hole,
    lexicon: &Lexicon<'_>,
) -> Result<Quantity, Gap> {
    let token = token(noun, lexicon)?;
    let which = || {
        token
            .clone()
            .map_or_else(|| ask("Of which token?", hole), Ok)
    };
    let share = match &noun.size {
        Some(Size::Number(figure)) => return Ok(Quantity::Exact(decimal(figure)?, which()?)),
        Some(Size::Dollars(figure)) => return Ok(Quantity::Dollars(decimal(figure)?, which()?)),
        Some(Size::Native(figure))
            if token
                .as_ref()
                .is_none_or(|token| *token == TokenRef::Symbol("ETH".into())) =>
        {
            return Ok(Quantity::Exact(decimal(figure)?, TokenRef::Native));
        }
        Some(Size::Rest) if follows => return Ok(Quantity::Rest(token)),
        Some(Size::Percent(figure)) => decimal(figure)?,
        Some(Size::Fraction(percent))
            if *percent < 100
                && token.is_some()
                && !(noun.is_mine || noun.is_definite || noun.is_result) =>
        {
            return ask(
                "Is that a share of your balance, or of one token? Say \"50%\" or \"0.5\".",
                Hole::Amount,
            );
        }
        Some(Size::Fraction(percent)) => decimal(&(percent.to_string(), 0))?,
        Some(Size::Max) => Decimal::hundred(),
        None if follows && (noun.is_result || (noun.is_definite && !noun.is_mine)) => {
            Decimal::hundred()
        }
        _ if token.is_some() => {
            return ask(
                "How much? I need a number, a share or \"all\".",
                Hole::Amount,
            );
        }
        _ => return ask("How much, and of which token?", Hole::Amount),
    };
    match follows && (noun.is_result || (!noun.is_mine && (noun.is_definite || token.is_none()))) {
        true => Ok(Quantity::Result(share, token)),
        false if noun.is_result && !(noun.is_mine && token.is_some() && !follows) => {
            unclear("I do not know what \"it\" or \"that\" refers to.")
        }
        false => Ok(Quantity::Share(share, which()?)),
    }
}

pub fn party(noun: &Noun, lexicon: &Lexicon<'_>) -> Result<Party, Gap> {
    let Some(name) = noun.name.as_deref().filter(|_| !noun.is_me) else {
        return Ok(Party::Me);
    };
    let Some(party) = lexicon.party(name).transpose()? else {
        return ask(
            format!(
                "Who is {}? Give an address, an ENS name or a contact.",
                quoted(name)
            ),
            Hole::Party,
        );
    };
    match noun
        .address
        .as_ref()
        .map(|(word, _)| lexicon.party(word).transpose())
        .transpose()?
    {
        Some(other) if other.as_ref() != Some(&party) => {
            unclear("That gives two accounts. Which one?")
        }
        _ => Ok(party),
    }
}

pub fn spender(noun: &Noun, lexicon: &Lexicon<'_>) -> Result<Party, Gap> {
    match noun
        .name
        .as_deref()
        .and_then(Lexicon::venue)
        .filter(|_| noun.address.is_none())
    {
        Some(App::UNISWAP) => Ok(Party::Contract("uniswap-v3-router".into())),
        Some(App::AAVE) => Ok(Party::Contract("aave-v3-pool".into())),
        Some(App::COW) => Ok(Party::Contract("cow-vault-relayer".into())),
        Some(App::ZEROX) => Ok(Party::Contract("zerox-allowance-holder".into())),
        Some(App::BRIDGE) => Ok(Party::Contract("cctp-token-messenger".into())),
        _ => party(noun, lexicon),
    }
}
