//! Puts a clause's terms into groups, most of which are nouns.
//!
//! ```text
//! group = preposition? (slippage | id | noun)
//! noun  = bound? measure? ("of" | "my" | "the" | "it" | …)* name? address?
//! ```

use winnow::Parser;
use winnow::combinator::{alt, delimited, opt, preceded, repeat, terminated};
use winnow::error::EmptyError;
use winnow::token::any;

use super::terms::{Prep, Term, Topic, looked_at};
use super::words::is_address_like;

/// A longer run of determiners would be read again from each one of them.
const MOST_DETERMINERS: usize = 4;

type Input<'a> = &'a [Term];
type Parsed<T> = Result<T, EmptyError>;

/// A number as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Figure {
    pub digits: String,
    /// The power of ten that the digits are counted in.
    pub power: i8,
}

impl Figure {
    fn divided_by_power_of_ten(mut self, power: i8) -> Self {
        self.power -= power;
        self
    }
}

/// How much, as it was said.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Measure {
    Number(Figure),
    /// Of the native coin, from gwei or wei.
    Native(Figure),
    Dollars(Figure),
    Percent(Figure),
    /// "half", "all": in percent.
    Fraction(u8),
    Max,
    Unlimited,
    Rest,
}

impl Measure {
    pub const ALL: Self = Self::Fraction(100);

    /// Whether it is the same whatever the account holds.
    pub fn is_absolute(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Native(_) | Self::Dollars(_))
    }

    /// The digits of a number that has no unit and no scale.
    pub fn plain_digits(&self) -> Option<&str> {
        match self {
            Self::Number(Figure { digits, power: 0 }) => Some(digits),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Least,
    Most,
}

/// An address or another name that follows a name, as in "USDC 0x…" and "0x… (USDC)".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SecondName {
    pub word: String,
    /// It is marked as being of the same thing, as an aside is.
    pub is_set_apart: bool,
}

/// An amount, a token, an account or a chain, as far as it was given. The verb decides which.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Noun {
    pub bound: Option<Bound>,
    pub measure: Option<Measure>,
    pub name: Option<String>,
    pub second_name: Option<SecondName>,
    /// It has "my".
    pub is_mine: bool,
    /// It has "the".
    pub is_definite: bool,
    /// It has "it", "that" or "the proceeds".
    pub is_result: bool,
    pub is_me: bool,
    /// It is called an address, a wallet or a contract.
    pub is_account: bool,
    /// It is called a network or a chain.
    pub is_network: bool,
}

impl Noun {
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..Self::default()
        }
    }

    pub fn is_named_by(&self, fits: impl FnOnce(&str) -> bool) -> bool {
        self.name.as_deref().is_some_and(fits)
    }

    pub fn is_all(&self) -> bool {
        self.measure == Some(Measure::ALL)
    }

    /// Whether it has an amount that is no limit.
    pub fn is_exact(&self) -> bool {
        self.measure.is_some() && self.bound.is_none()
    }

    /// Takes out an address that only happens to follow the name, as a noun of its own.
    pub fn take_adjacent_address(&mut self) -> Option<Self> {
        let address = self.second_name.take_if(|second| !second.is_set_apart)?;
        Some(Self::named(address.word))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Group {
    Noun(Option<Prep>, Noun),
    /// In percent.
    Slippage(Figure),
    Id(String),
    /// A term that is part of no group, by its index.
    Stray(usize),
}

pub fn groups(terms: &[Term]) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut index = 0;
    while index < terms.len() {
        let mut input = &terms[index..];
        if let Ok(group) = group(&mut input) {
            groups.push(group);
            index = terms.len() - input.len();
        } else {
            groups.push(Group::Stray(index));
            index += 1;
        }
    }
    groups
}

fn is<'a>(wanted: Term) -> impl Parser<Input<'a>, (), EmptyError> {
    any.verify(move |term: &Term| {
        looked_at(1);
        *term == wanted
    })
    .void()
}

/// Takes `wanted` if it comes next, and says whether it did.
fn skip(input: &mut Input<'_>, wanted: Term) -> Parsed<bool> {
    Ok(opt(is(wanted)).parse_next(input)?.is_some())
}

fn figure(input: &mut Input<'_>) -> Parsed<Figure> {
    any.verify_map(|term| match term {
        Term::Number(digits, power) => Some(Figure { digits, power }),
        _ => None,
    })
    .parse_next(input)
}

fn name(input: &mut Input<'_>) -> Parsed<String> {
    any.verify_map(|term: Term| term.name().map(str::to_owned))
        .parse_next(input)
}

fn preposition(input: &mut Input<'_>) -> Parsed<Prep> {
    any.verify_map(|term| match term {
        Term::Prep(prep) => Some(prep),
        Term::Of => Some(Prep::Of),
        _ => None,
    })
    .parse_next(input)
}

fn group(input: &mut Input<'_>) -> Parsed<Group> {
    alt((
        slippage.map(Group::Slippage),
        id.map(Group::Id),
        network.map(|noun| Group::Noun(Some(Prep::On), noun)),
        (opt(preposition), noun).map(|(prep, noun)| Group::Noun(prep, noun)),
    ))
    .parse_next(input)
}

/// "#7", "of my NFT with id 7".
fn id(input: &mut Input<'_>) -> Parsed<String> {
    opt(preposition).parse_next(input)?;
    let determiner = alt((is(Term::My), is(Term::The)));
    let () = repeat(0..3, determiner).parse_next(input)?;
    let id_word = preceded(opt(is(Term::Prep(Prep::With))), is(Term::Id));
    let () = repeat(1..5, alt((is(Term::Topic(Topic::Nft)), id_word))).parse_next(input)?;
    let id = figure
        .verify(|id: &Figure| id.power == 0)
        .parse_next(input)?;
    Ok(id.digits)
}

/// "on chain 8453", "network Base".
fn network(input: &mut Input<'_>) -> Parsed<Noun> {
    skip(input, Term::Prep(Prep::On))?;
    is(Term::Network).parse_next(input)?;
    let name = alt((figure.map(|id| id.digits), name)).parse_next(input)?;
    Ok(Noun {
        is_network: true,
        ..Noun::named(name)
    })
}

/// "with 1% slippage", "max slippage of 50 bps".
fn slippage(input: &mut Input<'_>) -> Parsed<Figure> {
    let cap = || opt(alt((is(Term::Max), is(Term::AtMost))));
    let lead = (
        opt(alt((is(Term::Prep(Prep::With)), is(Term::Prep(Prep::On))))),
        opt(is(Term::The)),
        cap(),
        opt(is(Term::Of)),
    );
    let number_first = terminated(percent, (opt(is(Term::Of)), cap(), is(Term::Slippage)));
    let word_first = preceded((is(Term::Slippage), opt(preposition), cap()), percent);
    preceded(lead, alt((number_first, word_first))).parse_next(input)
}

fn percent(input: &mut Input<'_>) -> Parsed<Figure> {
    let basis_points = terminated(figure, is(Term::BasisPoints));
    alt((
        terminated(figure, is(Term::Percent)),
        basis_points.map(|points| points.divided_by_power_of_ten(2)),
    ))
    .parse_next(input)
}

fn measure(input: &mut Input<'_>) -> Parsed<Measure> {
    let word = any.verify_map(|term| match term {
        Term::Share(percent) => Some(Measure::Fraction(percent)),
        Term::Max => Some(Measure::Max),
        Term::Unlimited => Some(Measure::Unlimited),
        Term::Rest => Some(Measure::Rest),
        _ => None,
    });
    alt((
        delimited(is(Term::Dollars), figure, opt(is(Term::Dollars))).map(Measure::Dollars),
        terminated(figure, is(Term::Dollars)).map(Measure::Dollars),
        terminated(figure, is(Term::Percent)).map(Measure::Percent),
        subunits.map(Measure::Native),
        figure.map(Measure::Number),
        word,
    ))
    .parse_next(input)
}

/// "30 gwei", in whole coins.
fn subunits(input: &mut Input<'_>) -> Parsed<Figure> {
    let count = figure(input)?;
    match any.parse_next(input)? {
        Term::Subunit(decimals) => Ok(count.divided_by_power_of_ten(decimals)),
        _ => Err(EmptyError),
    }
}

/// "at least 5", "a maximum of $20".
fn limit(input: &mut Input<'_>) -> Parsed<(Bound, Measure)> {
    let bound = alt((
        is(Term::AtLeast).value(Bound::Least),
        is(Term::AtMost).value(Bound::Most),
        is(Term::Max).value(Bound::Most),
    ));
    let bound = terminated(bound, opt(is(Term::Of)));
    (bound, measure.verify(Measure::is_absolute)).parse_next(input)
}

fn noun(input: &mut Input<'_>) -> Parsed<Noun> {
    let mut noun = Noun::default();
    determiners(input, &mut noun);
    if noun.is_me {
        return Ok(noun);
    }
    if let Some((bound, measure)) = opt(limit).parse_next(input)? {
        noun.bound = Some(bound);
        noun.measure = Some(measure);
    } else {
        noun.measure = opt(measure).parse_next(input)?;
    }
    if noun.measure.is_some() {
        skip(input, Term::Of)?;
        determiners(input, &mut noun);
    }
    noun.name = opt(name).parse_next(input)?;
    if noun.name.is_some() {
        noun.second_name = opt(second_name).parse_next(input)?;
        noun.is_network = skip(input, Term::Network)?;
        noun.is_result |= skip(input, Term::Result)?;
        noun.is_account |= noun.measure.is_none() && skip(input, Term::Account)?;
    }
    if noun.measure.is_none() && noun.name.is_none() && !noun.is_result {
        return Err(EmptyError);
    }
    Ok(noun)
}

/// "(USDC)", "(0x…)", "at address 0x…", or a bare "0x…".
fn second_name(input: &mut Input<'_>) -> Parsed<SecondName> {
    if let Some(word) = opt(preceded(is(Term::Aside), name)).parse_next(input)? {
        return Ok(SecondName {
            word,
            is_set_apart: true,
        });
    }
    let has_preposition = skip(input, Term::Prep(Prep::On))?;
    let is_called_address = skip(input, Term::Account)?;
    let word = name
        .verify(|word: &String| is_address_like(word))
        .parse_next(input)?;
    Ok(SecondName {
        word,
        is_set_apart: has_preposition || is_called_address,
    })
}

fn determiners(input: &mut Input<'_>, noun: &mut Noun) {
    for _ in 0..MOST_DETERMINERS {
        match input.first() {
            Some(Term::My) => noun.is_mine = true,
            Some(Term::The) => noun.is_definite = true,
            Some(Term::Result) => noun.is_result = true,
            Some(Term::Me) if noun.measure.is_none() && !noun.is_result => noun.is_me = true,
            Some(Term::Account) => noun.is_account = true,
            _ => return,
        }
        *input = &input[1..];
        if noun.is_me {
            return;
        }
    }
}
