//! Whether one JSON value still holds all that another did.

use serde_json::{Value, json};

#[derive(Clone, Copy, PartialEq)]
pub enum Lists {
    SameLength,
    MayGrow,
}

/// What `current` has lost or changed. It may have more fields.
pub fn losses(path: &str, released: &Value, current: &Value, lists: Lists) -> Vec<String> {
    let mut found = Vec::new();
    match (released, current) {
        (Value::Object(old), Value::Object(new)) => {
            for (name, field) in old {
                let path = format!("{path}.{name}");
                match new.get(name) {
                    Some(now) => found.extend(losses(&path, field, now, lists)),
                    None => found.push(format!("{path} is gone")),
                }
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            if new.len() < old.len() || (lists == Lists::SameLength && new.len() > old.len()) {
                found.push(format!(
                    "{path} had {} items, and has {}",
                    old.len(),
                    new.len()
                ));
            }
            for (index, (item, now)) in old.iter().zip(new).enumerate() {
                found.extend(losses(&format!("{path}[{index}]"), item, now, lists));
            }
        }
        _ if released != current => found.push(format!("{path} was {released}, and is {current}")),
        _ => {}
    }
    found
}

/// Removes the fields with these names, at any depth.
pub fn remove_fields(value: &mut Value, names: &[&str]) {
    match value {
        Value::Object(fields) => {
            fields.retain(|name, _| !names.contains(&name.as_str()));
            fields
                .values_mut()
                .for_each(|field| remove_fields(field, names));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| remove_fields(item, names)),
        _ => {}
    }
}

#[test]
fn a_field_may_be_added_and_none_lost() {
    let released = json!({"list": [{"id": 1, "to": null}]});
    let lost = |current: Value, lists| losses("", &released, &current, lists);
    let longer = json!({"list": [{"id": 1, "to": null}, {}]});
    assert!(
        lost(
            json!({"list": [{"id": 1, "to": null, "new": 2}]}),
            Lists::SameLength
        )
        .is_empty()
    );
    assert!(lost(longer.clone(), Lists::MayGrow).is_empty());
    assert_eq!(
        lost(longer, Lists::SameLength),
        [".list had 1 items, and has 2"]
    );
    assert_eq!(
        lost(json!({"list": []}), Lists::MayGrow),
        [".list had 1 items, and has 0"]
    );
    assert_eq!(
        lost(json!({"list": [{"id": 2}]}), Lists::MayGrow),
        [".list[0].id was 1, and is 2", ".list[0].to is gone"]
    );
}
