//! What the built-in agent says of itself.

use crate::protocol::manifest::{Lookup, Manifest};
use crate::protocol::phrase::shown_example;
use crate::protocol::{Registered, Toolset};

pub fn text(toolset: &Toolset) -> String {
    if let [only] = &toolset.manifests[..]
        && toolset.is_read_only()
    {
        return of_manifest(only);
    }
    let (in_every_app, own): (Vec<Registered>, Vec<Registered>) = toolset
        .actions()
        .partition(|entry| entry.action.spec().is_in_every_app);
    let mut lines = String::new();
    for actions in own.chunk_by(|one, next| one.info().name == next.info().name) {
        lines += &example_line(actions);
    }
    lines += &example_line(&in_every_app);
    for manifest in &toolset.manifests {
        if let Some(lookup) = manifest.tools().last() {
            lines += &lookup_line(manifest, lookup);
        }
    }
    format!(
        "I understand requests such as:{lines}\n\
         Join steps with \"and\", and add \"on Base\" for another chain. \
         I only queue; nothing is signed before `aomi tx sign`."
    )
}

pub fn of_manifest(manifest: &Manifest) -> String {
    let mut text = format!(
        "The app {} only looks things up, one at a time. I understand requests such as:",
        manifest.name
    );
    for lookup in manifest.tools() {
        text += &lookup_line(manifest, lookup);
    }
    text
}

/// The first example of each action. Empty if none has one.
fn example_line(actions: &[Registered]) -> String {
    let mut examples = Vec::new();
    for entry in actions {
        if let Some(example) = entry.action.spec().examples.first() {
            examples.push(shown_example(example));
        }
    }
    if examples.is_empty() {
        return String::new();
    }
    format!("\n  {}", examples.join(" | "))
}

fn lookup_line(manifest: &Manifest, lookup: &Lookup) -> String {
    format!("\n  {} on {}", lookup.example(), manifest.name)
}
