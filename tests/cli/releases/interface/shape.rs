//! The shape of a JSON value: each path in it, with the types found there.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// The fields that scripts branch on. Their values are kept beside their types.
const KEYWORD_FIELDS: [&str; 16] = [
    "atomic",
    "code",
    "executionKind",
    "isError",
    "kind",
    "lifted",
    "method",
    "ok",
    "protection",
    "repeated",
    "sender",
    "severity",
    "status",
    "statusCode",
    "success",
    "type",
];

/// As in `{".queued[].to": "null|string", ".queued[].kind = transaction": "keyword"}`.
#[derive(Serialize, Deserialize)]
pub struct Shape(BTreeMap<String, String>);

impl Shape {
    pub fn of(value: &Value) -> Self {
        let mut types = BTreeMap::new();
        collect(value, "", &mut types);
        let joined = types
            .into_iter()
            .map(|(path, names)| (path, Vec::from_iter(names).join("|")));
        Self(joined.collect())
    }

    pub fn breaks(&self, current: &Self) -> Vec<String> {
        let mut breaks = Vec::new();
        for (path, old) in &self.0 {
            match current.0.get(path) {
                None => breaks.push(format!("{path} is gone")),
                Some(new) if new != old => breaks.push(format!("{path} was {old}, and is {new}")),
                Some(_) => {}
            }
        }
        breaks
    }
}

fn collect(value: &Value, path: &str, types: &mut BTreeMap<String, BTreeSet<&'static str>>) {
    types
        .entry(path.to_owned())
        .or_default()
        .insert(type_name(value));
    for item in value.as_array().into_iter().flatten() {
        collect(item, &format!("{path}[]"), types);
    }
    for (name, field) in value.as_object().into_iter().flatten() {
        let path = format!("{path}.{name}");
        collect(field, &path, types);
        let keyword = match field {
            Value::String(text) => text.clone(),
            Value::Bool(_) | Value::Number(_) => field.to_string(),
            _ => continue,
        };
        if KEYWORD_FIELDS.contains(&name.as_str()) {
            types
                .entry(format!("{path} = {keyword}"))
                .or_default()
                .insert("keyword");
        }
    }
}

pub fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.to_string().contains('.') => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

#[test]
fn a_field_may_be_added_and_may_not_go_or_change() {
    let released = Shape::of(&json!({"list": [{"gas": 1, "to": null}], "status": "queued"}));
    let breaks = |current: Value| released.breaks(&Shape::of(&current));
    assert!(
        breaks(json!({"status": "queued", "list": [{"gas": 7, "to": null, "new": 1}]})).is_empty()
    );
    assert_eq!(
        breaks(json!({"list": [{"gas": 1}], "status": "queued"})),
        [".list[].to is gone"]
    );
    assert_eq!(
        breaks(json!({"list": [{"gas": "1", "to": null}], "status": "queued"})),
        [".list[].gas was integer, and is string"]
    );
    assert_eq!(
        breaks(json!({"list": [{"gas": 1, "to": null}], "status": "Queued"})),
        [".status = queued is gone"]
    );
}
