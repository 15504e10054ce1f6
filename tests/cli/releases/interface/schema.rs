//! Compares JSON Schemas by meaning: types, allowed values, properties and which are required.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::shape::type_name;

#[derive(Clone, Copy)]
pub enum Direction {
    /// What a caller could send must still be accepted.
    Input,
    /// What a caller gets must still be what it was promised.
    Output,
}

pub fn breaks(direction: Direction, released: &Value, current: &Value) -> Vec<String> {
    let old = Schema::parse(released, released, &[]);
    let new = Schema::parse(current, current, &[]);
    compare(direction, "", &old, &new)
}

/// `None` allows anything.
type Allowed = Option<BTreeSet<String>>;

/// A schema with its references and combinators resolved.
#[derive(Default)]
struct Schema {
    types: Allowed,
    /// From `enum` and `const`, without null.
    values: Allowed,
    /// The items of an array are under `[]`, and a property is under `.name`.
    children: BTreeMap<String, Schema>,
    required: BTreeSet<String>,
}

impl Schema {
    /// `followed` has the references that led here, so that a recursive type ends.
    fn parse(json: &Value, root: &Value, followed: &[&str]) -> Self {
        let parse = |inner: &Value| Self::parse(inner, root, followed);
        let mut schema = Self::default();
        if let Some(names) = json.get("type") {
            schema.types = Some(
                names
                    .as_str()
                    .map_or_else(|| strings(names), |name| [name.into()].into()),
            );
        }
        if json["nullable"] == true
            && let Some(types) = &mut schema.types
        {
            types.insert("null".into());
        }
        let constant = json.get("const").map(std::slice::from_ref);
        if let Some(values) = json["enum"].as_array().map(Vec::as_slice).or(constant) {
            schema.types = Some(values.iter().map(|value| type_name(value).into()).collect());
            schema.values = Some(
                values
                    .iter()
                    .filter(|value| !value.is_null())
                    .map(Value::to_string)
                    .collect(),
            );
        }
        for (name, property) in json["properties"].as_object().into_iter().flatten() {
            schema.children.insert(format!(".{name}"), parse(property));
        }
        if let Some(items) = json.get("items") {
            schema.children.insert("[]".into(), parse(items));
        }
        schema.required = strings(&json["required"]);

        if let Some(reference) = json["$ref"].as_str()
            && !followed.contains(&reference)
        {
            let target = root
                .pointer(reference.trim_start_matches('#'))
                .expect(reference);
            schema = schema.and(Self::parse(
                target,
                root,
                &[followed, &[reference]].concat(),
            ));
        }
        schema = list(&json["allOf"]).map(parse).fold(schema, Self::and);
        for combinator in ["anyOf", "oneOf"] {
            if let Some(union) = list(&json[combinator]).map(parse).reduce(Self::or) {
                schema = schema.and(union);
            }
        }
        schema
    }

    fn and(mut self, other: Self) -> Self {
        self.types = intersection(self.types, other.types);
        self.values = intersection(self.values, other.values);
        self.required.extend(other.required);
        self.children = merge(self.children, other.children, Self::and);
        self
    }

    fn or(mut self, other: Self) -> Self {
        // A branch for null says nothing about the other's values or properties.
        if self.is_null() && !other.is_null() {
            return other.or(self);
        }
        if !other.is_null() {
            self.values = union(self.values, other.values);
            self.required = &self.required & &other.required;
        }
        self.types = union(self.types, other.types);
        self.children = merge(self.children, other.children, Self::or);
        self
    }

    fn is_null(&self) -> bool {
        self.types
            .as_ref()
            .is_some_and(|types| types.iter().eq(["null"]))
    }
}

fn list(json: &Value) -> impl Iterator<Item = &Value> {
    json.as_array().into_iter().flatten()
}

fn strings(json: &Value) -> BTreeSet<String> {
    list(json)
        .map(|name| name.as_str().unwrap().to_owned())
        .collect()
}

fn intersection(left: Allowed, right: Allowed) -> Allowed {
    match (left, right) {
        (Some(left), Some(right)) => Some(&left & &right),
        (left, right) => left.or(right),
    }
}

fn union(left: Allowed, right: Allowed) -> Allowed {
    Some(&left? | &right?)
}

fn merge(
    mut left: BTreeMap<String, Schema>,
    right: BTreeMap<String, Schema>,
    combine: fn(Schema, Schema) -> Schema,
) -> BTreeMap<String, Schema> {
    for (name, child) in right {
        let merged = match left.remove(&name) {
            Some(earlier) => combine(earlier, child),
            None => child,
        };
        left.insert(name, merged);
    }
    left
}

fn covers(wide: &Allowed, narrow: &Allowed) -> bool {
    let Some(wide) = wide else { return true };
    let Some(narrow) = narrow else { return false };
    narrow
        .iter()
        .all(|name| wide.contains(name) || (name == "integer" && wide.contains("number")))
}

fn compare(direction: Direction, path: &str, old: &Schema, new: &Schema) -> Vec<String> {
    let (wide, narrow) = match direction {
        Direction::Input => (new, old),
        Direction::Output => (old, new),
    };
    let mut breaks = Vec::new();
    if !covers(&wide.types, &narrow.types) {
        breaks.push(format!(
            "{path} had the types {}, and has {}",
            json!(old.types),
            json!(new.types)
        ));
    }
    if old.values.is_some() || matches!(direction, Direction::Input) {
        // In both directions a value may be added.
        if !covers(&new.values, &old.values) {
            breaks.push(format!(
                "{path} had the values {:?}, and has {:?}",
                old.values, new.values
            ));
        }
    }
    for name in wide.required.difference(&narrow.required) {
        breaks.push(match direction {
            Direction::Input => format!("{path}.{name} is newly required"),
            Direction::Output => format!("{path}.{name} is no longer always there"),
        });
    }
    for (name, old_child) in &old.children {
        let path = format!("{path}{name}");
        match new.children.get(name) {
            Some(new_child) => breaks.extend(compare(direction, &path, old_child, new_child)),
            None => breaks.push(format!("{path} is gone")),
        }
    }
    breaks
}

#[test]
fn equivalent_spellings_are_no_break() {
    let written = json!({"type": "object", "required": ["ids"], "properties": {
        "ids": {"type": "array", "items": {"type": "string"}},
        "way": {"type": ["string", "null"], "enum": ["eoa", "aa", null]},
        "fee": {"type": ["object", "null"], "required": ["wei"], "properties": {"wei": {"type": "integer"}}},
    }});
    let derived = json!({
        "title": "Sign",
        "allOf": [{"$ref": "#/$defs/Sign"}],
        "$defs": {
            "Sign": {"type": "object", "required": ["ids"], "properties": {
                "fee": {"anyOf": [{"type": "null"}, {"$ref": "#/$defs/Fee"}]},
                "way": {"oneOf": [{"const": "aa"}, {"const": "eoa"}, {"type": "null"}]},
                "ids": {"description": "Which", "type": "array", "items": {"$ref": "#/$defs/Id"}},
            }},
            "Id": {"type": "string"},
            "Fee": {"type": "object", "required": ["wei"], "properties": {"wei": {"type": "integer", "format": "uint64"}}},
        },
    });
    for direction in [Direction::Input, Direction::Output] {
        assert_eq!(breaks(direction, &written, &derived), [""; 0]);
        assert_eq!(breaks(direction, &derived, &written), [""; 0]);
    }
}

#[test]
fn a_recursive_schema_is_compared() {
    let tree = |name: &str| json!({"properties": {"name": {"type": name}, "calls": {"items": {"$ref": "#"}}}});
    assert!(breaks(Direction::Output, &tree("string"), &tree("string")).is_empty());
    assert!(!breaks(Direction::Output, &tree("string"), &tree("integer")).is_empty());
}

#[test]
fn each_change_breaks_only_its_direction() {
    let text = json!({"type": "string"});
    let optional = json!({"properties": {"a": text}});
    let required = json!({"properties": {"a": text}, "required": ["a"]});
    let nullable = json!({"type": ["string", "null"]});
    let empty = json!({});
    let one_value = json!({"enum": ["a"]});
    let two_values = json!({"enum": ["a", "b"]});
    for (old, new, breaks_input, breaks_output) in [
        (&empty, &optional, false, false),
        (&optional, &empty, true, true),
        (&empty, &required, true, false),
        (&optional, &required, true, false),
        (&required, &optional, false, true),
        (&text, &nullable, false, true),
        (&nullable, &text, true, false),
        (&text, &json!({"type": "integer"}), true, true),
        (&text, &one_value, true, false),
        (&one_value, &two_values, false, false),
        (&two_values, &one_value, true, true),
        (
            &json!({"items": text}),
            &json!({"items": {"type": "boolean"}}),
            true,
            true,
        ),
    ] {
        assert_eq!(
            !breaks(Direction::Input, old, new).is_empty(),
            breaks_input,
            "input {old} to {new}"
        );
        assert_eq!(
            !breaks(Direction::Output, old, new).is_empty(),
            breaks_output,
            "output {old} to {new}"
        );
    }
}
