//! Tells when a model asks for a step again in other words.
//!
//! The calls of the two need not be equal, since a price or a deadline can move in between.

use std::collections::BTreeMap;

use alloy::primitives::Address;
use serde_json::Value;

use crate::chain::Chains;
use crate::protocol::Step;
use crate::protocol::arguments::{Party, Size};

/// What an argument means when it is left out.
const DEFAULTS: [&str; 2] = ["me", "false"];

/// The step with one spelling for each number, account and chain. It is only for comparing.
pub fn canonical(step: &Step, contacts: &BTreeMap<String, Address>, chains: &Chains) -> Step {
    let mut canonical = Step::new(&step.action).on_chain(step.chain_id);
    for (name, value) in &step.arguments {
        let value = match value.as_str() {
            Some(text) => spelling(name, text, contacts, chains).into(),
            None => value.clone(),
        };
        if !is_default(&value) {
            canonical.arguments.insert(name.clone(), value);
        }
    }
    canonical
}

fn is_default(value: &Value) -> bool {
    value.as_str().is_some_and(|text| DEFAULTS.contains(&text))
}

fn spelling(
    name: &str,
    text: &str,
    contacts: &BTreeMap<String, Address>,
    chains: &Chains,
) -> String {
    let text = text.to_lowercase();
    if name.ends_with("chain")
        && let Ok(chain) = chains.find(&text)
    {
        return chain.id.to_string();
    }
    let number = if name.ends_with("percent") {
        text.trim_end_matches('%')
    } else {
        &text
    };
    if let Some(address) = contacts.get(&text)
        && !name.ends_with("amount")
    {
        return address.to_string();
    }
    if let Ok(size) = number.parse::<Size>() {
        return size.to_string();
    }
    text.parse::<Party>()
        .map_or(text, |party| party.to_string())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::chain::Tables;
    use crate::protocols::registry;

    const ALICE: Address = Address::repeat_byte(0xab);

    #[test]
    fn one_request_in_other_words_is_the_same_step() {
        let chains = registry().chains(&Tables::default()).unwrap();
        let contacts = BTreeMap::from([("alice".to_owned(), ALICE)]);
        let step = |name: &str, value: Value| {
            let step = Step::new("pay").with(name, value);
            canonical(&step, &contacts, &chains)
        };
        for (name, first, second, is_same) in [
            ("amount", json!("100"), json!("100.0"), true),
            ("amount", json!("all"), json!("100%"), true),
            ("amount", json!("100"), json!("100%"), false),
            ("amount", json!("100"), json!("$100"), false),
            ("slippage_percent", json!("1"), json!("1%"), true),
            ("slippage_percent", json!("1"), json!("2"), false),
            ("token", json!("usdc"), json!("USDC"), true),
            ("to", json!("alice"), json!("Alice"), true),
            ("to", json!("alice"), json!(ALICE.to_string()), true),
            ("to", json!("alice"), json!(format!("{ALICE:#x}")), true),
            ("to", json!("Bob.eth"), json!("bob.eth"), true),
            ("to", json!("alice"), json!("bob.eth"), false),
            ("to", json!("me"), json!(null), true),
            ("to_chain", json!("Base"), json!("8453"), true),
            ("to_chain", json!("Base"), json!("10"), false),
            ("partially_fillable", json!("false"), json!(null), true),
            ("limit", json!("3"), json!(null), false),
        ] {
            let are_equal = step(name, first.clone()) == step(name, second.clone());
            assert_eq!(are_equal, is_same, "{name}: {first} and {second}");
        }
    }
}
