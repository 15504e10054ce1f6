//! A place in a provider's reply.

use std::fmt;

use serde::Deserialize;
use serde_json::Value;

use super::Values;

/// `/bids/0`, or `/` for the whole. A step can be `*` for every member, or `$name` for an argument's value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Pointer(Vec<String>);

impl TryFrom<String> for Pointer {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let steps = text
            .strip_prefix('/')
            .ok_or_else(|| format!("a place in the reply starts with /, and `{text}` does not"))?;
        let steps: Vec<String> = steps
            .split('/')
            .filter(|step| !step.is_empty())
            .map(str::to_owned)
            .collect();
        if steps.len() <= 32 {
            Ok(Self(steps))
        } else {
            Err("a place in the reply has at most 32 steps".into())
        }
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", self.0.join("/"))
    }
}

pub(super) fn members(value: &Value) -> Option<Vec<&Value>> {
    value
        .as_array()
        .map(|items| items.iter().collect())
        .or_else(|| Some(value.as_object()?.values().collect()))
}

fn step<'v>(value: &'v Value, name: &str, values: &Values) -> Option<&'v Value> {
    let name = name.strip_prefix('$').map_or(Some(name), |argument| {
        values.0.get(argument).map(String::as_str)
    })?;
    if value.is_array() {
        value.get(name.parse::<usize>().ok()?)
    } else {
        value.get(name)
    }
}

impl Pointer {
    pub fn arguments(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|step| step.strip_prefix('$'))
    }

    /// All that it leads to. `None` where a step before the first `*` is not there.
    pub fn all<'v>(&self, value: &'v Value, values: &Values) -> Option<Vec<&'v Value>> {
        let mut found = vec![value];
        let mut is_single = true;
        for name in &self.0 {
            let next = |value| {
                if name == "*" {
                    members(value)
                } else {
                    step(value, name, values).map(|one| vec![one])
                }
            };
            let all: Vec<_> = found.into_iter().filter_map(next).collect();
            if is_single && all.is_empty() {
                return None;
            }
            (found, is_single) = (all.concat(), is_single && name != "*");
        }
        Some(found)
    }

    /// One value that is not null, with `*` for the first member. Some providers keep JSON inside a string.
    pub fn one(&self, value: &Value, values: &Values) -> Option<Value> {
        fn follow(steps: &[String], value: &Value, values: &Values) -> Option<Value> {
            match (steps, value) {
                ([], _) => Some(value.clone()).filter(|value| !value.is_null()),
                (_, Value::String(text)) => follow(
                    steps,
                    &serde_json::from_str(text)
                        .ok()
                        .filter(|inner: &Value| !inner.is_string())?,
                    values,
                ),
                ([name, rest @ ..], _) if name == "*" => {
                    follow(rest, members(value)?.first()?, values)
                }
                ([name, rest @ ..], _) => follow(rest, step(value, name, values)?, values),
            }
        }
        follow(&self.0, value, values)
    }

    pub fn text(&self, value: &Value, values: &Values) -> Option<String> {
        text_of(&self.one(value, values)?)
    }

    pub fn number(&self, value: &Value, values: &Values) -> Option<f64> {
        number_of(&self.text(value, values)?)
    }
}

/// A list of plain values reads with commas.
fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Array(items) if !items.is_empty() => Some(
            items
                .iter()
                .map(text_of)
                .collect::<Option<Vec<_>>>()?
                .join(", "),
        ),
        _ => None,
    }
}

/// Only to show and to sort by: no amount that is signed comes from here.
pub(super) fn number_of(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && number.abs() < 1e30)
}
