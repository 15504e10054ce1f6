//! A tool's output schema: derived from its result's struct, and cut down for a model's context.

use rmcp::model::JsonObject;
use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::transform_subschemas;
use serde_json::Value;

use crate::report::{Envelope, Fields};

/// The keywords that say which fields there are, and of which types. `required` is not among
/// them, because a failure has none of a result's own fields.
const KEPT_KEYWORDS: [&str; 4] = ["type", "properties", "items", "anyOf"];

pub fn of_result<F: Fields>() -> JsonObject {
    let mut settings = SchemaSettings::draft2020_12().for_serialize();
    settings.inline_subschemas = true;
    let generator = settings.into_generator();
    let mut schema = generator.into_root_schema_for::<Envelope<'static, F>>();
    prune(&mut schema);
    let mut object = std::mem::take(schema.ensure_object());
    merge_variants(&mut object);
    object.insert("required".into(), vec!["ok"].into());
    object
}

fn prune(schema: &mut Schema) {
    if let Some(keywords) = schema.as_object_mut() {
        keywords.retain(|keyword, _| KEPT_KEYWORDS.contains(&keyword.as_str()));
        // A result still has its details: no schema here forbids further fields.
        if let Some(Value::Object(properties)) = keywords.get_mut("properties") {
            properties.retain(|_, property| property["x-detail"] != true);
        }
    }
    transform_subschemas(&mut prune, schema);
}

/// A flattened enum gives `anyOf`, and clients look for a result's fields under `properties`. The
/// variants must agree on the type of a field that they share.
fn merge_variants(object: &mut JsonObject) {
    let Some(Value::Array(variants)) = object.shift_remove("anyOf") else {
        return;
    };
    let Some(Value::Object(properties)) = object.get_mut("properties") else {
        return;
    };
    for variant in variants {
        if let Value::Object(own) = &variant["properties"] {
            properties.extend(own.clone());
        }
    }
}
