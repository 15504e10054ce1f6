//! The JSON Schema of an action's arguments, and the check of outside arguments against it.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use crate::types::{Error, Result, Untrusted};

pub fn misfit(cause: impl Into<String>) -> Error {
    Error::input(cause, "Follow the tool's schema.")
}

/// The schema of a flat object.
#[derive(Clone, Debug)]
pub struct Schema {
    pub properties: Map<String, Value>,
    pub required: Vec<String>,
}

impl Schema {
    pub fn of<T: JsonSchema>() -> Self {
        let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
        let schema = settings.into_generator().into_root_schema_for::<T>();
        let properties = schema.get("properties").and_then(Value::as_object);
        let mut properties = properties.cloned().unwrap_or_default();
        properties.values_mut().for_each(simplify);
        let required = schema.get("required").and_then(Value::as_array);
        let required = required.into_iter().flatten().filter_map(Value::as_str);
        Self {
            properties,
            required: required.map(str::to_owned).collect(),
        }
    }

    pub fn to_json(&self) -> Value {
        json!({
            "type": "object",
            "properties": self.properties,
            "required": self.required,
            "additionalProperties": false,
        })
    }

    /// The arguments of a caller who is not trusted, with every value as text.
    ///
    /// One that the schema does not list is refused. It could be a limit or a recipient that would
    /// be passed over, or a field that only the user's own yes may set.
    pub fn admit(&self, action: &str, given: &Map<String, Value>) -> Result<Map<String, Value>> {
        let mut admitted = Map::new();
        for (name, value) in given {
            let Some(property) = self.properties.get(name) else {
                let name = Untrusted::excerpt(name, 60);
                return Err(misfit(format!("{action} takes no \"{name}\"")));
            };
            if is_blank(value) {
                continue;
            }
            let value = if property["type"] == "array" {
                texts(name, value)?
            } else {
                text(value).ok_or_else(|| not_text(name))?.into()
            };
            admitted.insert(name.clone(), value);
        }
        match self
            .required
            .iter()
            .find(|name| !admitted.contains_key(*name))
        {
            Some(name) => Err(not_text(name)),
            None => Ok(admitted),
        }
    }
}

/// Models fill what they would leave out with null or with nothing.
pub fn is_blank(value: &Value) -> bool {
    value.is_null() || value == ""
}

/// A string, a number or a boolean, as text.
pub fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

pub fn not_text(name: &str) -> Error {
    misfit(format!("{name} is missing, or is not a string"))
}

fn texts(name: &str, value: &Value) -> Result<Value> {
    let Some(items) = value.as_array() else {
        return Err(misfit(format!("{name} is not a list")));
    };
    let not_string = || misfit(format!("each of the {name} is a string"));
    items
        .iter()
        .map(|item| text(item).ok_or_else(not_string))
        .collect()
}

/// An optional argument is left out and not null, and a description is one line.
fn simplify(property: &mut Value) {
    let Some(property) = property.as_object_mut() else {
        return;
    };
    property.shift_remove("default");
    if let Some(kind) = property.get_mut("type")
        && let Some([only, null]) = kind.as_array().map(Vec::as_slice)
        && null == "null"
    {
        *kind = only.clone();
    }
    if let Some(Value::String(description)) = property.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}
