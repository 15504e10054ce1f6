//! The rules for a protocol's description, and for the arguments that a model may give.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::protocol::{Effect, Placement, Step};
use crate::protocols::registry;

fn assert_distinct(names: impl Iterator<Item = &'static str>) {
    let mut seen = BTreeSet::new();
    for name in names {
        assert!(seen.insert(name), "{name} is there twice");
    }
}

fn step(action: &str, arguments: Value) -> Step {
    let mut step = Step::new(action);
    step.arguments = arguments.as_object().unwrap().clone();
    step
}

#[test]
fn protocols_actions_and_roles_each_have_a_name_of_their_own() {
    let infos = || registry().protocols().map(|protocol| protocol.info());
    assert_distinct(infos().map(|info| info.name));
    assert_distinct(
        infos()
            .flat_map(|info| info.deployments.contracts)
            .map(|role| role.key),
    );
    assert_distinct(registry().actions().map(|entry| entry.action.spec().name));
}

#[test]
fn every_app_has_an_example_that_the_conformance_test_can_run() {
    for protocol in registry().protocols() {
        let info = protocol.info();
        let has_example = protocol
            .actions()
            .iter()
            .any(|action| !action.spec().examples.is_empty());
        assert!(has_example || !info.is_app, "{}", info.name);
    }
    for entry in registry().actions() {
        let spec = entry.action.spec();
        for example in spec.examples {
            assert!(!example.contains(['`', '|', '\n']), "{example}");
        }
    }
}

#[test]
fn every_argument_is_described_text_and_every_output_has_fields() {
    for entry in registry().actions() {
        let name = entry.action.spec().name;
        for (argument, schema) in entry.action.arguments_schema().properties {
            let is_text = schema["type"] == "string" || schema["items"]["type"] == "string";
            assert!(is_text, "{name}.{argument}: {schema}");
            assert!(
                schema["description"].is_string(),
                "{name}.{argument}: {schema}"
            );
            assert_ne!(argument, "chain", "{name}: every action gets that one");
        }
        let output = entry.action.output_schema();
        let has_fields = ["properties", "oneOf", "anyOf"]
            .iter()
            .any(|key| output.get(*key).is_some());
        assert!(has_fields, "{name} gives no data");
    }
}

#[test]
fn a_route_leads_back_to_an_action_that_lists_routes() {
    for entry in registry().actions() {
        let spec = entry.action.spec();
        let is_about_routes = matches!(spec.effect, Effect::ListsRoutes | Effect::TakesRoute);
        let Placement::Route { listing } = spec.placement else {
            assert!(!is_about_routes, "{}", spec.name);
            continue;
        };
        let listing = registry().action(listing).unwrap().action.spec();
        assert_eq!(listing.effect, Effect::ListsRoutes, "{}", spec.name);
    }
}

/// Each of these skips a question or a check, so only the user's own words may set it.
#[test]
fn a_model_cannot_set_a_hidden_argument() {
    for (action, argument) in [
        ("aave_borrow", "is_risk_accepted"),
        ("swap", "accepted_limit"),
        ("cow_order", "accepted_limit"),
        ("stage_call", "is_literal"),
        ("stage_call", "value_token"),
        ("read_contract", "value"),
        ("zerox_take", "offers"),
        ("khalani_take", "offers"),
        ("khalani_routes", "route"),
    ] {
        let schema = registry().action(action).unwrap().action.arguments_schema();
        let given = step(action, json!({argument: true})).arguments;
        let error = schema.admit(action, &given).unwrap_err();
        assert_eq!(error.message, format!("{action} takes no \"{argument}\""));
    }
}

#[test]
fn a_models_arguments_become_text_and_the_required_ones_must_be_there() {
    let schema = registry().action("send").unwrap().action.arguments_schema();
    let admit = |arguments: Value| schema.admit("send", arguments.as_object().unwrap());
    let admitted = admit(json!({"amount": 1.5, "token": " USDC ", "to": "me"})).unwrap();
    assert_eq!(
        json!(admitted),
        json!({"amount": "1.5", "token": "USDC", "to": "me"})
    );
    for token in [json!(null), json!(""), json!(["USDC"])] {
        let error = admit(json!({"amount": "all", "token": token, "to": "me"})).unwrap_err();
        assert_eq!(error.message, "token is missing, or is not a string");
    }
}
