//! Why a clause gives no step, and what the user can say to mend it.

use serde::{Deserialize, Serialize};

use super::terms::Item;
use crate::types::{Error, Result, Untrusted};

/// The part of a clause that a question is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Slot {
    Amount,
    /// The token that leaves, or that the verb acts on.
    Paid,
    Received,
    Party,
    /// The chain to bridge to.
    Target,
    Venue,
    /// One of the values of a pattern, from 0.
    Value(usize),
}

/// What a later message gave for a slot.
pub struct Answer {
    pub slot: Slot,
    pub items: Vec<Item>,
}

pub enum Unclear {
    /// With the slot that the next message may fill. Without one, the request must be said anew.
    Question(String, Option<Slot>),
    /// A value is plainly wrong.
    Invalid(Error),
}

impl From<Error> for Unclear {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

pub type Understood<T> = Result<T, Unclear>;

/// A question that the next message can answer.
pub fn ask<T>(question: impl Into<String>, slot: Slot) -> Understood<T> {
    Err(Unclear::Question(question.into(), Some(slot)))
}

/// A question that takes the whole request again.
pub fn unclear<T>(question: impl Into<String>) -> Understood<T> {
    Err(Unclear::Question(question.into(), None))
}

pub fn not_understood<T>(words: &str) -> Understood<T> {
    unclear(format!("I did not understand {}.", quoted(words)))
}

pub fn given_twice<T>(things: &str) -> Understood<T> {
    unclear(format!("That gives two {things}. Which one?"))
}

pub fn quoted(words: &str) -> String {
    format!("\"{}\"", Untrusted::excerpt(words, 80))
}

/// "A", "A and B", or "A, B and C", with `conjunction` for the "and".
pub fn listed(names: &[&str], conjunction: &str) -> String {
    match names {
        [] => "none".to_owned(),
        [only] => (*only).to_owned(),
        [others @ .., last] => format!("{} {conjunction} {last}", others.join(", ")),
    }
}
