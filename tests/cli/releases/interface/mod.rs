//! Commands, flags, JSON fields, exit codes, routes and tools: more may come, and none may go.

mod command_line;
mod commands;
mod schema;
mod server;
mod shape;
mod tools;
mod transcript;

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{assert_no_breaks, read_json, release_to_pin, releases, write_json};

/// Holds each named entry to the one in every release's `interface/PART.json`, or records them.
fn hold<T: Serialize + DeserializeOwned>(
    part: &str,
    current: &BTreeMap<String, T>,
    compare: impl Fn(&T, &T) -> Vec<String>,
) {
    let file = format!("interface/{part}.json");
    if let Some(release) = release_to_pin() {
        write_json(&release.join(&file), current);
    }
    let mut paths: Vec<_> = releases()
        .iter()
        .map(|release| release.join(&file))
        .collect();
    // A part may be newer than a release.
    paths.retain(|path| path.exists());
    assert!(!paths.is_empty(), "no release has {file}");
    for path in paths {
        assert_no_breaks(&path, &entry_breaks(&read_json(&path), current, &compare));
    }
}

fn entry_breaks<T>(
    released: &BTreeMap<String, T>,
    current: &BTreeMap<String, T>,
    compare: impl Fn(&T, &T) -> Vec<String>,
) -> Vec<String> {
    let mut breaks = Vec::new();
    for (name, old) in released {
        match current.get(name) {
            Some(new) => {
                breaks.extend(compare(old, new).iter().map(|why| format!("{name}: {why}")))
            }
            None => breaks.push(format!("{name} is gone")),
        }
    }
    breaks
}

#[test]
fn an_entry_may_be_added_and_not_removed() {
    let one = BTreeMap::from([("a".to_owned(), ())]);
    let two = BTreeMap::from([("a".to_owned(), ()), ("b".to_owned(), ())]);
    assert!(entry_breaks(&one, &two, |_, _| Vec::new()).is_empty());
    assert_eq!(entry_breaks(&two, &one, |_, _| Vec::new()), ["b is gone"]);
}
