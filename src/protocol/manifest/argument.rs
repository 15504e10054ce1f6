//! A tool's typed arguments, from a message's words or a model's JSON.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::Lookup;
use crate::types::{Decimal, Error, Result, Untrusted, is_unprintable, parse_address};

const MAX_CHARACTERS: usize = 200;
const MAX_COUNT: u64 = 100;

/// Each argument's value as it is sent, by its name. All are checked against their types.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ArgumentValues(pub(super) BTreeMap<String, String>);

impl ArgumentValues {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ArgumentType {
    Word,
    Text,
    Number,
    Count,
    Address,
    Choice,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum LetterCase {
    Upper,
    Lower,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Argument {
    #[serde(rename = "type")]
    kind: ArgumentType,
    #[serde(default)]
    description: String,
    /// An empty one means that the argument may be left out.
    default: Option<String>,
    /// From what a user says to what is sent. A choice takes nothing else.
    #[serde(default)]
    values: BTreeMap<String, String>,
    case: Option<LetterCase>,
    /// Characters to leave out.
    #[serde(default)]
    drop: String,
    /// What takes the place of each space in a text.
    blank: Option<String>,
}

impl Argument {
    pub fn is_required(&self) -> bool {
        self.default.is_none()
    }

    /// Only a text takes more than one word of a message.
    pub fn is_text(&self) -> bool {
        self.kind == ArgumentType::Text
    }

    pub fn check(&self) -> Result<(), String> {
        if self.kind == ArgumentType::Choice && self.values.is_empty() {
            return Err("a choice needs `values`".into());
        }
        if let Some(default) = &self.default
            && !default.is_empty()
            && self.read(default).is_none()
        {
            return Err(format!("its default is not {}", self.expectation()));
        }
        Ok(())
    }

    /// What it accepts, in words.
    fn expectation(&self) -> String {
        match self.kind {
            ArgumentType::Word => "one word".into(),
            ArgumentType::Text => format!("a text of up to {MAX_CHARACTERS} characters"),
            ArgumentType::Number => "a number, such as 1.5".into(),
            ArgumentType::Count => format!("a whole number from 1 to {MAX_COUNT}"),
            ArgumentType::Address => "an address".into(),
            ArgumentType::Choice => {
                let choices: Vec<&str> = self.values.keys().map(String::as_str).collect();
                format!("one of {}", choices.join(", "))
            }
        }
    }

    /// What is sent for these words, if they are of its type.
    pub fn read(&self, words: &str) -> Option<String> {
        let mut text = words.trim().to_owned();
        text.retain(|c| !self.drop.contains(c));
        let length = text.chars().count();
        if !(1..=MAX_CHARACTERS).contains(&length) || text.chars().any(is_unprintable) {
            return None;
        }
        if let Some(listed) = self.listed_value(&text) {
            return Some(listed.clone());
        }
        let text = self.normalize(text)?;
        Some(match self.case {
            Some(LetterCase::Upper) => text.to_uppercase(),
            Some(LetterCase::Lower) => text.to_lowercase(),
            None => text,
        })
    }

    /// The exact spelling is tried first: to an exchange, `1m` is a minute and `1M` a month.
    fn listed_value(&self, text: &str) -> Option<&String> {
        let exact = self.values.get(text);
        exact.or_else(|| self.values.get(&text.to_lowercase()))
    }

    /// For a text that is not among its `values`.
    fn normalize(&self, text: String) -> Option<String> {
        match self.kind {
            ArgumentType::Choice => None,
            ArgumentType::Word if text.contains(char::is_whitespace) => None,
            ArgumentType::Word => Some(text),
            ArgumentType::Text => match &self.blank {
                Some(blank) => Some(text.replace(' ', blank)),
                None => Some(text),
            },
            ArgumentType::Number => Some(text.parse::<Decimal>().ok()?.to_string()),
            ArgumentType::Count => {
                let count: u64 = text.parse().ok()?;
                (1..=MAX_COUNT).contains(&count).then(|| count.to_string())
            }
            ArgumentType::Address => Some(parse_address(&text).ok()?.to_string()),
        }
    }

    /// What is sent for the words that were given, or else for its default.
    fn value(&self, name: &str, given: Option<&String>) -> Result<String, String> {
        let Some(words) = given.or(self.default.as_ref()) else {
            return Err(format!("{name} is missing"));
        };
        let may_be_empty = self.default.as_deref() == Some("");
        if words.is_empty() && may_be_empty {
            return Ok(String::new());
        }
        self.read(words)
            .ok_or_else(|| format!("{name} must be {}", self.expectation()))
    }

    fn schema(&self) -> Value {
        let description = format!("{} ({})", self.description, self.expectation());
        json!({"type": "string", "description": description.trim()})
    }
}

impl Lookup {
    /// The JSON schema of its arguments.
    pub fn schema(&self) -> Value {
        let mut properties = Map::new();
        let mut required = Vec::new();
        for (name, argument) in &self.arguments {
            let argument = argument.get_ref();
            properties.insert(name.clone(), argument.schema());
            if argument.is_required() {
                required.push(name);
            }
        }
        json!({
            "type": "object",
            "properties": properties,
            "required": required,
            "additionalProperties": false,
        })
    }

    /// Checks the words that were given for each argument, and fills in the defaults.
    pub fn values(&self, given: &BTreeMap<String, String>) -> Result<ArgumentValues> {
        for name in given.keys() {
            if !self.arguments.contains_key(name) {
                let name = Untrusted::excerpt(name, 60);
                return Err(self.bad_argument(format!("{} takes no \"{name}\"", self.name())));
            }
        }
        let mut values = BTreeMap::new();
        for (name, argument) in &self.arguments {
            let value = argument.get_ref().value(name, given.get(name));
            let value = value.map_err(|why| self.bad_argument(why))?;
            values.insert(name.clone(), value);
        }
        Ok(ArgumentValues(values))
    }

    pub(super) fn bad_argument(&self, message: String) -> Error {
        Error::input(message, format!("Ask as in \"{}\".", self.example()))
    }
}
