//! What holds for every protocol in the list.

mod actions;
mod catalogue;
mod example;
mod format_1;
mod positions;

use crate::protocol::Registry;

#[test]
fn the_recipe_shows_a_protocol_that_compiles_and_registers() {
    let page = include_str!("../../../ARCHITECTURE.md");
    let source = include_str!("example.rs");
    assert!(page.contains(source), "copy example.rs into the recipe");
    static REGISTRY: Registry = Registry::new(&[&example::Farms]);
    let schema = REGISTRY
        .action("farm_plant")
        .unwrap()
        .action
        .arguments_schema();
    assert_eq!(schema.required, ["amount", "token", "farm"]);
}
