//! references/actions.md, written from the registry.

use crate::protocol::schema::Schema;
use crate::protocol::{Protocol, Spec};
use crate::protocols::registry;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/references/actions.md");

const HEAD: &str = "\
# Actions

Everything that the built-in agent can do, by protocol. [Apps](apps.md) has the rules of each.
This page is written from the code by `make manual`, and the tests run each example on the devnet.

A [model](models.md) has each action as a tool, with these arguments and `chain`. \
Those with `?` may be left out.
In an example, `<name>` stands for an address or a hash.
";

fn page() -> String {
    let mut page = HEAD.to_owned();
    for protocol in registry().protocols() {
        if !protocol.actions().is_empty() {
            page += &section(protocol);
        }
    }
    page
}

fn section(protocol: &dyn Protocol) -> String {
    let info = protocol.info();
    let mut text = format!("\n## {}\n\n{}.\n\n", info.name, info.description);
    text += "| Action | Kind | Does | Arguments | Examples |\n|---|---|---|---|---|\n";
    for action in protocol.actions() {
        let spec = action.spec();
        let kind = if spec.only_reads() { "reads" } else { "queues" };
        let arguments = if spec.is_model_tool {
            arguments(&action.arguments_schema())
        } else {
            "Not offered to a model".into()
        };
        let cells = [
            format!("`{}`", spec.name),
            kind.into(),
            summary(&spec),
            arguments,
            code_list(spec.examples),
        ];
        text += &format!("| {} |\n", cells.join(" | "));
    }
    text
}

fn summary(spec: &Spec) -> String {
    if spec.is_in_every_app {
        format!("{} It is in every app.", spec.summary)
    } else {
        spec.summary.to_owned()
    }
}

fn arguments(schema: &Schema) -> String {
    let mut names = Vec::new();
    for name in schema.properties.keys() {
        let mark = if schema.required.contains(name) {
            ""
        } else {
            "?"
        };
        names.push(format!("{name}{mark}"));
    }
    code_list(&names)
}

fn code_list(items: &[impl AsRef<str>]) -> String {
    let items: Vec<String> = items
        .iter()
        .map(|item| format!("`{}`", item.as_ref()))
        .collect();
    items.join(", ")
}

#[test]
fn the_manual_has_every_action() {
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(PAGE, page()).unwrap();
    }
    let is_current = std::fs::read_to_string(PAGE).unwrap() == page();
    assert!(
        is_current,
        "references/actions.md has drifted: run `make manual`"
    );
}
