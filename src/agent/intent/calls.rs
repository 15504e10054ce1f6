//! What "call f(…) on X" asks of another composer. Its effects cannot be foreseen, so only what
//! is typed in it bounds them.

use alloy::primitives::{Address, U256};

use crate::chain::Chain;
use crate::protocol::Step;
use crate::protocol::arguments::Size;
use crate::types::{
    Amount, Asset, Holding, Intent, IntentStep, MentionedAsset, Mentions, Movement, parse_address,
    parse_uint,
};

/// The starts of the names of functions that give a right.
const GRANTS: [&str; 4] = ["approve", "setApproval", "increaseAllowance", "permit"];

/// `contract` is the one that is called, where that is known.
pub fn bound(intent: &mut Intent, step: &Step, contract: Option<Address>, chain: &Chain) {
    let text = |name: &str| step.arguments.get(name).and_then(|value| value.as_str());
    let signature = text("signature").unwrap_or_default();
    let mut mentions = Mentions {
        grants_rights: GRANTS.iter().any(|name| signature.starts_with(name)),
        ..Mentions::default()
    };
    let arguments = step.arguments.get("arguments").map(ToString::to_string);
    let arguments = arguments.unwrap_or_default();
    for word in arguments.split(|c: char| !c.is_ascii_alphanumeric()) {
        match parse_address(word) {
            Ok(address) => intent.addresses.extend([address]),
            Err(_) => mentions.numbers.extend(parse_uint(word)),
        }
    }

    if let Some(contract) = contract {
        intent.addresses.insert(contract);
        // Arguments are in base units, and a token's own function counts that token.
        if let Some(largest) = mentions.numbers.iter().max() {
            mentions.assets.push(MentionedAsset {
                chain_id: chain.id,
                asset: Asset::Contract(contract),
                most: Some(*largest),
            });
        }
        if let Some(most) = text("value").and_then(|value| wei(value, chain)) {
            let movement = Movement::Pay {
                to: contract,
                what: Holding::Wallet(Asset::Native),
                most,
            };
            let chain_id = chain.id;
            intent.steps.push(IntentStep { chain_id, movement });
        }
    }
    intent.mentions = Some(mentions);
}

fn wei(value: &str, chain: &Chain) -> Option<U256> {
    let Ok(Size::Exact(number)) = value.parse() else {
        return None;
    };
    Some(Amount::new(&number, &chain.native).ok()?.units)
}

/// The contract as the step names it, if that takes no node.
pub fn contract(step: &Step, chain: &Chain) -> Option<Address> {
    let name = step.arguments.get("contract")?.as_str()?;
    match chain.token_named(name) {
        Some(token) => token.asset.address(),
        None => parse_address(name).ok(),
    }
}
