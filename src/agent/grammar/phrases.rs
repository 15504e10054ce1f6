//! Groups a clause's terms into phrases.
//!
//! ```text
//! phrase = preposition? (slippage | id | noun)
//! noun   = bound? size? ("of" | "my" | "the" | "it" | …)* name? address?
//! ```

use winnow::Parser;
use winnow::combinator::{alt, delimited, opt, preceded, repeat, terminated};
use winnow::error::EmptyError;
use winnow::token::any;

use super::terms::{Prep, Term, Topic, looked_at};
use super::words::is_address_like;

type Input<'a> = &'a [Term];
type Parsed<T> = Result<T, EmptyError>;

/// Digits as they were written, and the power of ten that they are counted in.
pub type Figure = (String, i8);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Size {
    Number(Figure),
    /// Gwei or wei.
    Native(Figure),
    Dollars(Figure),
    Percent(Figure),
    /// "half", "all": in percent.
    Fraction(u8),
    Max,
    Unlimited,
    Rest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Least,
    Most,
}

/// An amount, a token, an account or a chain, as far as it was given. The verb decides which.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Noun {
    pub bound: Option<Bound>,
    pub size: Option<Size>,
    pub name: Option<String>,
    /// One that follows the name, and whether it was set apart as an aside.
    pub address: Option<(String, bool)>,
    pub is_mine: bool,
    pub is_definite: bool,
    pub is_result: bool,
    pub is_me: bool,
    pub is_account: bool,
    pub is_network: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Phrase {
    Noun(Option<Prep>, Noun),
    /// In percent.
    Slippage(Figure),
    Id(String),
    /// A term that is part of no phrase, by its place.
    Stray(usize),
}

pub fn parse(terms: &[Term]) -> Vec<Phrase> {
    let mut input = terms;
    let mut phrases = Vec::new();
    while !input.is_empty() {
        let start = input;
        let place = terms.len() - input.len();
        phrases.push(phrase(&mut input).unwrap_or_else(|_| {
            input = &start[1..];
            Phrase::Stray(place)
        }));
    }
    phrases
}

fn is<'a>(wanted: Term) -> impl Parser<Input<'a>, (), EmptyError> {
    any.verify(move |term: &Term| {
        looked_at(1);
        *term == wanted
    })
    .void()
}

fn figure(input: &mut Input<'_>) -> Parsed<Figure> {
    any.verify_map(|term| {
        if let Term::Number(digits, places) = term {
            Some((digits, places))
        } else {
            None
        }
    })
    .parse_next(input)
}

fn name(input: &mut Input<'_>) -> Parsed<String> {
    any.verify_map(|term| {
        if let Term::Name(name) = term {
            Some(name)
        } else {
            None
        }
    })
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

fn phrase(input: &mut Input<'_>) -> Parsed<Phrase> {
    let id = preceded(
        (
            opt(preposition),
            repeat::<_, _, (), _, _>(0..3, alt((is(Term::My), is(Term::The)))),
            id_marks,
        ),
        figure,
    );
    let chain_id = preceded(
        (opt(is(Term::Prep(Prep::On))), is(Term::Network)),
        alt((figure.map(|(digits, _)| digits), name)),
    );
    alt((
        slippage.map(Phrase::Slippage),
        id.verify(|(_, places)| *places == 0)
            .map(|(digits, _)| Phrase::Id(digits)),
        chain_id.map(|name| {
            Phrase::Noun(
                Some(Prep::On),
                Noun {
                    name: Some(name),
                    is_network: true,
                    ..Noun::default()
                },
            )
        }),
        (opt(preposition), noun).map(|(prep, noun)| Phrase::Noun(prep, noun)),
    ))
    .parse_next(input)
}

fn id_marks(input: &mut Input<'_>) -> Parsed<()> {
    let with = opt(is(Term::Prep(Prep::With)));
    repeat(
        1..5,
        alt((is(Term::Topic(Topic::Nft)), preceded(with, is(Term::Id)))),
    )
    .parse_next(input)
}

fn slippage(input: &mut Input<'_>) -> Parsed<Figure> {
    let share = || {
        alt((
            terminated(figure, is(Term::Percent)),
            terminated(figure, is(Term::BasisPoints)).map(|(digits, places)| (digits, places - 2)),
        ))
    };
    let cap = || opt(alt((is(Term::Max), is(Term::AtMost))));
    let lead = (
        opt(alt((is(Term::Prep(Prep::With)), is(Term::Prep(Prep::On))))),
        opt(is(Term::The)),
        cap(),
        opt(is(Term::Of)),
    );
    let number_first = terminated(share(), (opt(is(Term::Of)), cap(), is(Term::Slippage)));
    let word_first = preceded((is(Term::Slippage), opt(preposition), cap()), share());
    preceded(lead, alt((number_first, word_first))).parse_next(input)
}

fn size(input: &mut Input<'_>) -> Parsed<Size> {
    let word = any.verify_map(|term| match term {
        Term::Share(percent) => Some(Size::Fraction(percent)),
        Term::Max => Some(Size::Max),
        Term::Unlimited => Some(Size::Unlimited),
        Term::Rest => Some(Size::Rest),
        _ => None,
    });
    let subunit = any.verify_map(|term| {
        if let Term::Subunit(places) = term {
            Some(places)
        } else {
            None
        }
    });
    alt((
        delimited(is(Term::Dollars), figure, opt(is(Term::Dollars))).map(Size::Dollars),
        terminated(figure, is(Term::Dollars)).map(Size::Dollars),
        terminated(figure, is(Term::Percent)).map(Size::Percent),
        (figure, subunit).map(|((digits, places), less)| Size::Native((digits, places - less))),
        figure.map(Size::Number),
        word,
    ))
    .parse_next(input)
}

fn noun(input: &mut Input<'_>) -> Parsed<Noun> {
    let mut noun = Noun::default();
    determiners(input, &mut noun);
    let bound = alt((
        is(Term::AtLeast).value(Bound::Least),
        is(Term::AtMost).value(Bound::Most),
        is(Term::Max).value(Bound::Most),
    ));
    let is_counted =
        |size: &Size| matches!(size, Size::Number(_) | Size::Native(_) | Size::Dollars(_));
    let bounded = (
        terminated(bound.map(Some), opt(is(Term::Of))),
        size.verify(is_counted),
    );
    if noun.is_me {
        return Ok(noun);
    }
    if let Some((bound, size)) =
        opt(alt((bounded, size.map(|size| (None, size))))).parse_next(input)?
    {
        (noun.bound, noun.size) = (bound, Some(size));
        opt(is(Term::Of)).parse_next(input)?;
        determiners(input, &mut noun);
    }
    noun.name = opt(name).parse_next(input)?;
    if noun.name.is_some() {
        let is_apart = alt((
            is(Term::Aside),
            (opt(is(Term::Prep(Prep::On))), is(Term::Account)).void(),
            is(Term::Prep(Prep::On)),
        ));
        let address = name.verify(|word: &String| is_address_like(word));
        let alias = preceded(is(Term::Aside), name).map(|word| (word, true));
        noun.address = opt(alt((
            alias,
            (opt(is_apart), address).map(|(apart, word)| (word, apart.is_some())),
        )))
        .parse_next(input)?;
        noun.is_network = opt(is(Term::Network)).parse_next(input)?.is_some();
        noun.is_result |= opt(is(Term::Result)).parse_next(input)?.is_some();
        noun.is_account |=
            noun.size.is_none() && opt(is(Term::Account)).parse_next(input)?.is_some();
    }
    let is_empty = noun.size.is_none() && noun.name.is_none() && !noun.is_result;
    if is_empty { Err(EmptyError) } else { Ok(noun) }
}

fn determiners(input: &mut Input<'_>, noun: &mut Noun) {
    // Bounded, so that a run of them is not read again from each one.
    for _ in 0..4 {
        let flag = match input.first() {
            Some(Term::My) => &mut noun.is_mine,
            Some(Term::The) => &mut noun.is_definite,
            Some(Term::Result) => &mut noun.is_result,
            Some(Term::Me) if noun.size.is_none() && !noun.is_result => &mut noun.is_me,
            Some(Term::Account) => &mut noun.is_account,
            _ => return,
        };
        *flag = true;
        *input = &input[1..];
        if noun.is_me {
            return;
        }
    }
}
