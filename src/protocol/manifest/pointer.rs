//! A place in a provider's JSON response.

use std::fmt;

use serde::Deserialize;
use serde_json::Value;

use super::ArgumentValues;

const MAX_STEPS: usize = 32;
const WILDCARD: &str = "*";

/// `/bids/0`, or `/` for the whole. A step can be `*` for every member, or `$name` for the value of
/// an argument.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Pointer {
    steps: Vec<String>,
}

impl TryFrom<String> for Pointer {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if !text.starts_with('/') {
            return Err(format!(
                "a place in the reply starts with /, and `{text}` does not"
            ));
        }
        let mut steps: Vec<String> = text.split('/').map(str::to_owned).collect();
        steps.retain(|step| !step.is_empty());
        if steps.len() > MAX_STEPS {
            return Err(format!(
                "a place in the reply has at most {MAX_STEPS} steps"
            ));
        }
        Ok(Self { steps })
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", self.steps.join("/"))
    }
}

impl Pointer {
    /// The names of the arguments that its steps use.
    pub fn arguments(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| step.strip_prefix('$'))
    }

    /// All that it leads to. `None` if it leads nowhere up to its first `*`. After that, a member
    /// that lacks a step is left out.
    pub fn all<'v>(&self, root: &'v Value, values: &ArgumentValues) -> Option<Vec<&'v Value>> {
        let mut found = vec![root];
        let mut is_past_wildcard = false;
        for step in &self.steps {
            let mut next = Vec::new();
            for value in found {
                match take_step(value, step, values) {
                    Some(children) => next.extend(children),
                    None if is_past_wildcard => {}
                    None => return None,
                }
            }
            found = next;
            is_past_wildcard |= step == WILDCARD;
        }
        Some(found)
    }

    /// The one value that it leads to, with `*` for the first member. `None` for a null.
    pub fn text(&self, root: &Value, values: &ArgumentValues) -> Option<String> {
        text_at(root, &self.steps, values)
    }

    pub fn number(&self, root: &Value, values: &ArgumentValues) -> Option<f64> {
        parse_number(&self.text(root, values)?)
    }
}

fn text_at(value: &Value, steps: &[String], values: &ArgumentValues) -> Option<String> {
    let Some((step, rest)) = steps.split_first() else {
        return text_of(value);
    };
    // Some providers keep JSON inside a string.
    if let Value::String(text) = value {
        let embedded: Value = serde_json::from_str(text).ok()?;
        if embedded.is_string() {
            return None;
        }
        return text_at(&embedded, steps, values);
    }
    let children = take_step(value, step, values)?;
    text_at(children.first()?, rest, values)
}

/// Every member for a `*`, and otherwise the one that `step` names.
fn take_step<'v>(value: &'v Value, step: &str, values: &ArgumentValues) -> Option<Vec<&'v Value>> {
    if step == WILDCARD {
        return members(value);
    }
    let key = match step.strip_prefix('$') {
        Some(argument) => values.get(argument)?,
        None => step,
    };
    let child = match value {
        Value::Array(items) => items.get(key.parse::<usize>().ok()?)?,
        _ => value.get(key)?,
    };
    Some(vec![child])
}

/// An array's items, or an object's values.
pub(super) fn members(value: &Value) -> Option<Vec<&Value>> {
    match value {
        Value::Array(items) => Some(items.iter().collect()),
        Value::Object(fields) => Some(fields.values().collect()),
        _ => None,
    }
}

/// An array of plain values is joined with commas.
fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Array(items) if !items.is_empty() => {
            let texts: Option<Vec<String>> = items.iter().map(text_of).collect();
            Some(texts?.join(", "))
        }
        _ => None,
    }
}

/// Only to show and to sort by: no amount that is signed comes from here.
pub(super) fn parse_number(text: &str) -> Option<f64> {
    let number: f64 = text.parse().ok()?;
    let is_plausible = number.is_finite() && number.abs() < 1e30;
    is_plausible.then_some(number)
}
