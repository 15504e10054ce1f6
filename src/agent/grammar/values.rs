//! From a noun to a typed amount, token or account.

use super::lexicon::Lexicon;
use super::nouns::{Figure, Measure, Noun};
use super::terms::{Item, Term};
use super::unclear::{Slot, Understood, ask, given_twice, not_understood, quoted, unclear};
use super::words::is_address_like;
use crate::chain::TokenRef;
use crate::protocol::arguments::{Party, Quantity, Size, Spender, TokenArg, WholeNumber};
use crate::types::{Code, Decimal, DecimalError, Error, parse_address, parse_uint};

pub fn decimal(figure: &Figure) -> Understood<Decimal> {
    let digits = quoted(&figure.digits);
    match figure.digits.parse::<Decimal>() {
        Ok(number) => Ok(number.shifted(figure.power)),
        Err(DecimalError::Ambiguous) => {
            let advice = "Write a dot for decimals, as in 1.5, or no comma at all.";
            ask(format!("What does {digits} mean? {advice}"), Slot::Amount)
        }
        Err(why) => {
            let cause = format!("{digits} is not an amount: {why}");
            Err(Error::input(cause, "Give a number such as 1.5 or 1,000.").into())
        }
    }
}

pub fn whole_number(digits: &str) -> Understood<WholeNumber> {
    match parse_uint(digits) {
        Some(number) => Ok(WholeNumber(number)),
        None => unclear(format!("{} is not a whole number.", quoted(digits))),
    }
}

/// `None` for a noun that has no name.
pub fn token(noun: &Noun, lexicon: &Lexicon<'_>) -> Understood<Option<TokenArg>> {
    let Some(name) = noun.name.as_deref() else {
        return Ok(None);
    };
    let symbol = |word| lexicon.symbol_or_word(word).to_owned();
    let second = noun.second_name.as_ref().map(|second| second.word.as_str());
    let token = match second {
        None if is_address_like(name) => TokenRef::Address(parse_address(name)?),
        Some(second) if is_address_like(name) => {
            TokenRef::Both(symbol(second), parse_address(name)?)
        }
        Some(second) if is_address_like(second) => {
            TokenRef::Both(symbol(name), parse_address(second)?)
        }
        Some(second) if symbol(second) != symbol(name) => return not_understood(second),
        _ if lexicon.is_token(name) => TokenRef::Symbol(symbol(name)),
        _ => return Err(unknown_token(name, lexicon).into()),
    };
    Ok(Some(TokenArg(token)))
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

/// Empty where there is no token, or it was given by no symbol.
pub fn symbol_of(token: Option<&TokenArg>) -> &str {
    match token {
        Some(TokenArg(TokenRef::Symbol(symbol) | TokenRef::Both(symbol, _))) => symbol,
        _ => "",
    }
}

/// An amount and its token. `follows` says whether a step comes before this one, so that the
/// amount can be that step's result. A missing token is asked for as `token_slot`.
pub fn quantity(
    noun: &Noun,
    follows: bool,
    token_slot: Slot,
    lexicon: &Lexicon<'_>,
) -> Understood<Quantity> {
    let quantity = quantity_of_any_token(noun, follows, lexicon)?;
    if quantity.token.is_none() && !quantity.amount.is_linked() {
        return ask("Of which token?", token_slot);
    }
    Ok(quantity)
}

/// The same, where the token may be left out.
pub fn quantity_of_any_token(
    noun: &Noun,
    follows: bool,
    lexicon: &Lexicon<'_>,
) -> Understood<Quantity> {
    let mut token = token(noun, lexicon)?;
    let ether = TokenArg(TokenRef::Symbol("ETH".into()));
    let amount = match &noun.measure {
        Some(Measure::Number(figure)) => Size::Exact(decimal(figure)?),
        Some(Measure::Dollars(figure)) => Size::Dollars(decimal(figure)?),
        Some(Measure::Native(figure)) if token.is_none() || token == Some(ether) => {
            token = Some(TokenArg(TokenRef::Native));
            Size::Exact(decimal(figure)?)
        }
        Some(Measure::Rest) if follows => Size::Rest,
        _ => share(noun, follows)?,
    };
    Ok(Quantity { amount, token })
}

/// Of the balance, or of what the step before gives.
fn share(noun: &Noun, follows: bool) -> Understood<Size> {
    let percent = percent(noun, follows)?;
    let has_token = noun.name.is_some();
    // "Half", "half of it" and "the USDC" point back. "Half my USDC" and "all USDC" do not.
    let points_back = noun.is_result || (!noun.is_mine && (noun.is_definite || !has_token));
    if follows && points_back {
        return Ok(Size::Previous(percent));
    }
    if noun.is_result && !(noun.is_mine && has_token) {
        return unclear("I do not know what \"it\" or \"that\" refers to.");
    }
    Ok(Size::Share(percent))
}

fn percent(noun: &Noun, follows: bool) -> Understood<Decimal> {
    let has_token = noun.name.is_some();
    let has_determiner = noun.is_mine || noun.is_definite || noun.is_result;
    match &noun.measure {
        Some(Measure::Percent(figure)) => decimal(figure),
        Some(Measure::Fraction(..100)) if has_token && !has_determiner => ask(
            "Is that a share of your balance, or of one token? Say \"50%\" or \"0.5\".",
            Slot::Amount,
        ),
        Some(Measure::Fraction(percent)) => decimal(&Figure {
            digits: percent.to_string(),
            power: 0,
        }),
        Some(Measure::Max) => Ok(Decimal::hundred()),
        None if follows && (noun.is_result || (noun.is_definite && !noun.is_mine)) => {
            Ok(Decimal::hundred())
        }
        _ if has_token => ask(
            "How much? I need a number, a share or \"all\".",
            Slot::Amount,
        ),
        _ => ask("How much, and of which token?", Slot::Amount),
    }
}

pub fn party(noun: &Noun, lexicon: &Lexicon<'_>) -> Understood<Party> {
    let name = match &noun.name {
        Some(name) if !noun.is_me => name,
        _ => return Ok(Party::Me),
    };
    let Some(party) = lexicon.party(name)? else {
        let advice = "Give an address, an ENS name or a contact.";
        return ask(format!("Who is {}? {advice}", quoted(name)), Slot::Party);
    };
    if let Some(second) = &noun.second_name
        && lexicon.party(&second.word)?.as_ref() != Some(&party)
    {
        return given_twice("accounts");
    }
    Ok(party)
}

pub fn party_or_me(noun: Option<&Noun>, lexicon: &Lexicon<'_>) -> Understood<Party> {
    noun.map_or(Ok(Party::Me), |noun| party(noun, lexicon))
}

/// A party, or the contract that a venue has its allowances given to.
pub fn spender(noun: &Noun, lexicon: &Lexicon<'_>) -> Understood<Spender> {
    if noun.second_name.is_none()
        && let Some(name) = &noun.name
        && let Some(venue) = lexicon.venue(name)
        && let Some(role) = venue.0.spender
    {
        return Ok(Spender::of(role));
    }
    party(noun, lexicon).map(Spender)
}

/// An amount and its token may come apart, as in "send bob USDC, 5" or "5 to bob in USDC".
pub fn merge(side: &mut Noun, noun: Noun, lexicon: &Lexicon<'_>) -> Understood<()> {
    if let Some(first) = &side.name
        && let Some(second) = &noun.name
        && lexicon.symbol_or_word(first) != lexicon.symbol_or_word(second)
    {
        if !lexicon.is_token(second) {
            return not_understood(second);
        }
        if !lexicon.is_token(first) {
            return not_understood(first);
        }
        return given_twice("tokens");
    }
    let is_whole = |measure: &Measure| matches!(measure, Measure::Fraction(100) | Measure::Max);
    if let Some(first) = &side.measure
        && let Some(second) = &noun.measure
        && !(is_whole(first) && is_whole(second))
    {
        return given_twice("amounts");
    }
    *side = Noun {
        bound: side.bound.or(noun.bound),
        measure: side.measure.take().or(noun.measure),
        name: side.name.take().or(noun.name),
        second_name: side.second_name.take().or(noun.second_name),
        is_mine: side.is_mine || noun.is_mine,
        is_definite: side.is_definite || noun.is_definite,
        is_result: side.is_result || noun.is_result,
        ..noun
    };
    Ok(())
}

/// Makes room for the amount in an answer. A bare "60" after "$50" or "half" could be in any unit.
pub fn clear_amount(side: &mut Noun, answer: &[Item]) -> Understood<()> {
    let is_bare_number = answer.iter().all(|item| {
        matches!(
            item.term,
            Term::Number(..) | Term::Filler | Term::Polite | Term::Join
        )
    });
    let had_unit = !matches!(side.measure.take(), None | Some(Measure::Number(_)));
    if is_bare_number && had_unit {
        return ask(
            "In what unit? Say it as in \"$60\", \"60%\" or \"60 USDC\".",
            Slot::Amount,
        );
    }
    Ok(())
}
