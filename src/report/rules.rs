//! Contacts, and the policy.

use alloy::primitives::Address;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Fields, Report, or_placeholder};
use crate::store::Contacts;
use crate::types::Policy;

#[derive(Serialize, JsonSchema)]
struct ContactJson {
    /// In lower case.
    name: String,
    /// What the name stands for.
    address: String,
}

impl Fields for ContactJson {}

impl ContactJson {
    fn new(name: &str, address: Address) -> Self {
        Self {
            name: name.to_owned(),
            address: address.to_string(),
        }
    }
}

pub fn contact_added(name: &str, address: Address) -> Report {
    let text = format!("Added {name}: {address}");
    Report::new(text, ContactJson::new(name, address))
}

pub fn contact_removed(name: &str, address: Address) -> Report {
    let text = format!("Removed {name}: {address}");
    Report::new(text, ContactJson::new(name, address))
}

#[derive(Serialize, JsonSchema)]
struct ContactsJson {
    /// Sorted by name.
    contacts: Vec<ContactJson>,
}

impl Fields for ContactsJson {}

pub fn contacts(stored: &Contacts) -> Report {
    let mut text = String::new();
    let mut contacts = Vec::new();
    for (name, address) in &stored.by_name {
        text += &format!("{name}  {address}\n");
        contacts.push(ContactJson::new(name, *address));
    }
    Report::new(
        or_placeholder(text, "No contacts"),
        ContactsJson { contacts },
    )
}

#[derive(Serialize, JsonSchema)]
struct PolicyJson {
    /// Each as in "500 USDC/day".
    limits: Vec<String>,
    /// The addresses that count as named.
    allow: Vec<String>,
    /// The addresses that are refused.
    deny: Vec<String>,
}

impl Fields for PolicyJson {}

pub fn policy(policy: &Policy) -> Report {
    let json = PolicyJson {
        limits: policy.limits.iter().map(ToString::to_string).collect(),
        allow: policy.allowed.iter().map(ToString::to_string).collect(),
        deny: policy.denied.iter().map(ToString::to_string).collect(),
    };
    let mut text = String::new();
    for limit in &json.limits {
        text += &format!("limit  {limit}\n");
    }
    for address in &json.allow {
        text += &format!("allow  {address}\n");
    }
    for address in &json.deny {
        text += &format!("deny   {address}\n");
    }
    Report::new(or_placeholder(text, "No policy is set"), json)
}
