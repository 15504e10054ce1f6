//! A tool's typed arguments, from a message's words or a model's JSON.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::Lookup;
use crate::types::{Decimal, Error, Result, Untrusted, is_unprintable, parse_address};

const LONGEST: usize = 200;
const LARGEST_COUNT: u64 = 100;

/// Each argument's value, checked against its type.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Values(pub(super) BTreeMap<String, String>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Word,
    Text,
    Number,
    Count,
    Address,
    Choice,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Case {
    Upper,
    Lower,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Argument {
    #[serde(rename = "type")]
    pub kind: Kind,
    #[serde(default)]
    description: String,
    /// An empty one means that it may be left out.
    pub default: Option<String>,
    /// From what a user says to what is sent. A choice takes nothing else.
    #[serde(default)]
    values: BTreeMap<String, String>,
    case: Option<Case>,
    /// Characters to leave out.
    #[serde(default)]
    drop: String,
    /// What takes the place of a blank.
    blank: Option<String>,
}

impl Argument {
    pub fn check(&self) -> Result<(), String> {
        match self
            .default
            .as_deref()
            .filter(|default| !default.is_empty())
        {
            _ if self.kind == Kind::Choice && self.values.is_empty() => {
                Err("a choice needs `values`".into())
            }
            Some(default) if self.read(default).is_none() => {
                Err(format!("its default is not {}", self.shape()))
            }
            _ => Ok(()),
        }
    }

    fn shape(&self) -> String {
        match self.kind {
            Kind::Word => "one word".into(),
            Kind::Text => format!("a text of up to {LONGEST} characters"),
            Kind::Number => "a number, such as 1.5".into(),
            Kind::Count => format!("a whole number from 1 to {LARGEST_COUNT}"),
            Kind::Address => "an address".into(),
            Kind::Choice => format!(
                "one of {}",
                Vec::from_iter(self.values.keys().map(String::as_str)).join(", ")
            ),
        }
    }

    /// What is sent for these words, if they are of its type.
    pub fn read(&self, words: &str) -> Option<String> {
        let text: String = words
            .trim()
            .chars()
            .filter(|c| !self.drop.contains(*c))
            .collect();
        if text.is_empty() || text.chars().count() > LONGEST || text.chars().any(is_unprintable) {
            return None;
        }
        // Binance's 1m is a minute, and its 1M a month.
        let listed = self
            .values
            .get(&text)
            .or_else(|| self.values.get(&text.to_lowercase()));
        let text = match self.kind {
            _ if listed.is_some() => return listed.cloned(),
            Kind::Choice => return None,
            Kind::Word => Some(text).filter(|word| !word.contains(char::is_whitespace))?,
            Kind::Text => self
                .blank
                .as_ref()
                .map_or_else(|| text.clone(), |blank| text.replace(' ', blank)),
            Kind::Number => text.parse::<Decimal>().ok()?.to_string(),
            Kind::Count => text
                .parse::<u64>()
                .ok()
                .filter(|count| (1..=LARGEST_COUNT).contains(count))?
                .to_string(),
            Kind::Address => parse_address(&text).ok()?.to_string(),
        };
        Some(match self.case {
            Some(Case::Upper) => text.to_uppercase(),
            Some(Case::Lower) => text.to_lowercase(),
            None => text,
        })
    }
}

impl Lookup {
    /// The JSON schema of its arguments.
    pub fn schema(&self) -> Value {
        let all = || {
            self.arguments
                .iter()
                .map(|(name, argument)| (name, argument.get_ref()))
        };
        let describe = |argument: &Argument| {
            format!("{} ({})", argument.description, argument.shape())
                .trim()
                .to_owned()
        };
        let properties: Map<String, Value> = all()
            .map(|(name, argument)| {
                (
                    name.clone(),
                    json!({"type": "string", "description": describe(argument)}),
                )
            })
            .collect();
        let required: Vec<&String> = all()
            .filter(|(_, argument)| argument.default.is_none())
            .map(|(name, _)| name)
            .collect();
        json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false})
    }

    pub fn values(&self, given: &BTreeMap<String, String>) -> Result<Values> {
        let misfit = |cause: String| {
            Error::input(cause, format!("Ask as in \"{}\".", self.example()))
        };
        if let Some(name) = given
            .keys()
            .find(|name| !self.arguments.contains_key(*name))
        {
            return Err(misfit(format!(
                "{} takes no \"{}\"",
                self.name(),
                Untrusted::excerpt(name, 60)
            )));
        }
        let value = |name: &String, argument: &Argument| match given
            .get(name)
            .or(argument.default.as_ref())
        {
            Some(words) if words.is_empty() && argument.default.as_deref() == Some("") => {
                Ok(String::new())
            }
            Some(words) => argument
                .read(words)
                .ok_or_else(|| misfit(format!("{name} must be {}", argument.shape()))),
            None => Err(misfit(format!("{name} is missing"))),
        };
        let values = self
            .arguments
            .iter()
            .map(|(name, argument)| Ok((name.clone(), value(name, argument.get_ref())?)));
        values.collect::<Result<_>>().map(Values)
    }
}
