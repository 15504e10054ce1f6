//! `views.json`: what the commands that only read print about a state folder.

use std::collections::BTreeMap;

use serde_json::Value;

use super::restore::Restored;
use super::subset::{Lists, losses, remove_fields};
use crate::releases::{assert_no_breaks, run};
use crate::support::Aomi;

/// Fields that come from the machine, the clock, the node or the decoder, and not from the folder.
const UNSTABLE_FIELDS: [&str; 9] = [
    "updatedAt",
    "receipts",
    "stateDir",
    "configDir",
    "rpcUrl",
    "decoded",
    "periodStart",
    "resetsAt",
    "remaining",
];

/// What each command that only reads prints now.
pub fn record(aomi: &Aomi, sessions: &BTreeMap<String, u64>) -> BTreeMap<String, Value> {
    let mut views = BTreeMap::new();
    let mut view = |line: String| {
        let mut output = run(aomi, &line).ok();
        remove_fields(&mut output, &UNSTABLE_FIELDS);
        views.insert(line, output.clone());
        output
    };
    for group in ["session", "wallet", "contact", "secret"] {
        view(format!("{group} list"));
    }
    for group in ["wallet", "config", "chain", "app", "model"] {
        view(format!("{group} current"));
    }
    view("policy show".into());
    view("session status".into());
    for permission in view("permission list".into())["permissions"]
        .as_array()
        .unwrap()
    {
        view(format!(
            "permission export {}",
            permission["permission"].as_str().unwrap()
        ));
    }
    for number in sessions.values() {
        view(format!("session log --session {number}"));
        view(format!("session events --session {number}"));
        let listed = view(format!("tx list --session {number}"));
        for (list, commands) in [("pending", &["show"][..]), ("signed", &["show", "status"])] {
            for request in listed[list].as_array().unwrap() {
                for command in commands {
                    view(format!(
                        "tx {command} {} --session {number}",
                        request["id"].as_str().unwrap()
                    ));
                }
            }
        }
    }
    views
}

pub fn assert_unchanged(old: &Restored) {
    let mut breaks = Vec::new();
    for (line, released) in old.views() {
        let current = run(&old.aomi, &line).ok();
        breaks.extend(losses(
            &format!("{line}: "),
            &released,
            &current,
            Lists::SameLength,
        ));
    }
    assert_no_breaks(&old.release, &breaks);
}
