//! What the user has decided for good: contacts and the policy.

use alloy::primitives::Address;

use super::Task;
use super::error::RuleError;
use crate::protocols::RESERVED_CONTACT_NAMES;
use crate::store::{Contacts, update_policy};
use crate::types::{
    Code, Error, Limit, LimitScope, Policy, Result, Token, Untrusted, parse_address,
};

const LONGEST_CONTACT_NAME: usize = 32;
/// What requests and reviews call the user's own account.
const OWN_ACCOUNT_LABELS: [&str; 2] = ["you", "me"];
/// A limit's amount must fit a token with this many decimals.
const MOST_DECIMALS: u8 = 36;

pub fn add_contact(task: &Task, name: &str, address: &str) -> Result<(String, Address)> {
    let name = name.to_lowercase();
    let address = parse_address(address)?;
    if is_reserved(task, &name)? || !is_plain_word(&name) {
        return Err(Error::input(
            format!(
                "\"{}\" cannot be a contact's name",
                Untrusted::excerpt(&name, 40)
            ),
            "Use up to 32 letters, digits, - and _, starting with a letter, and no token's symbol.",
        ));
    }
    if address.is_zero() {
        return Err(Error::input(
            "the zero address is nobody's",
            "Give the contact's own address.",
        ));
    }
    Contacts::update(&task.engine.state, |contacts| {
        let stored = *contacts.by_name.entry(name.clone()).or_insert(address);
        if stored != address {
            return Err(RuleError::ContactExists {
                name,
                address: stored,
            }
            .into());
        }
        Ok((name, address))
    })
}

fn is_plain_word(name: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    name.len() <= LONGEST_CONTACT_NAME
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(is_allowed)
}

/// A contact named like a token, or like our own labels, could be taken for one.
fn is_reserved(task: &Task, name: &str) -> Result<bool> {
    if OWN_ACCOUNT_LABELS.contains(&name) || RESERVED_CONTACT_NAMES.contains(&name) {
        return Ok(true);
    }
    Ok(token_on_any_chain(task, name)?.is_some())
}

pub fn remove_contact(task: &Task, name: &str) -> Result<(String, Address)> {
    Contacts::update(&task.engine.state, |contacts| {
        let removed = contacts.by_name.remove_entry(&name.to_lowercase());
        removed.ok_or_else(|| RuleError::UnknownContact(Untrusted::excerpt(name, 40)).into())
    })
}

/// Sets a limit, in place of any for the same token and period.
pub fn limit(task: &Task, text: &str) -> Result<Policy> {
    let mut limit: Limit = text.parse()?;
    limit.scope = with_listed_symbol(task, limit.scope)?;
    limit.amount.scaled(MOST_DECIMALS, "a limit")?;
    update_policy(&task.engine.state, |policy| {
        policy.limits.retain(|earlier| earlier.scope != limit.scope);
        policy.limits.push(limit);
        Ok(())
    })
}

/// Puts an address on the allow list or the deny list, and takes it off the other.
pub fn set_allowed(task: &Task, address: &str, is_allowed: bool) -> Result<Policy> {
    let address = parse_address(address)?;
    update_policy(&task.engine.state, |policy| {
        if is_allowed {
            policy.allowed.insert(address);
            policy.denied.remove(&address);
        } else {
            policy.denied.insert(address);
            policy.allowed.remove(&address);
        }
        Ok(())
    })
}

/// `rule` is an address, a limit, or a limit without its amount.
pub fn remove(task: &Task, rule: &str) -> Result<Policy> {
    if !rule.contains('/') {
        let address = parse_address(rule)?;
        return remove_with(task, rule, |policy| {
            policy.allowed.remove(&address);
            policy.denied.remove(&address);
        });
    }
    let scope = match rule.parse::<Limit>() {
        Ok(limit) => limit.scope,
        Err(_) => rule.parse()?,
    };
    // A token that has left the config can still lose its limit.
    let scope = with_listed_symbol(task, scope.clone()).unwrap_or(scope);
    remove_with(task, rule, |policy| {
        policy.limits.retain(|limit| limit.scope != scope);
    })
}

/// Fails if `remove` finds nothing to remove.
fn remove_with(task: &Task, rule: &str, remove: impl FnOnce(&mut Policy)) -> Result<Policy> {
    update_policy(&task.engine.state, |policy| {
        let before = policy.clone();
        remove(policy);
        if *policy == before {
            return Err(RuleError::UnknownRule(Untrusted::excerpt(rule, 80)).into());
        }
        Ok(())
    })
}

/// Spells the token as the chain table does. A limit on a symbol that no chain lists would never
/// apply.
fn with_listed_symbol(task: &Task, mut scope: LimitScope) -> Result<LimitScope> {
    if scope.is_in_dollars() {
        return Ok(scope);
    }
    if let Some(token) = token_on_any_chain(task, &scope.token)? {
        scope.token = token.symbol;
        return Ok(scope);
    }
    if scope.token.starts_with("0x") {
        return Ok(scope);
    }
    Err(Error::new(
        Code::UnknownToken,
        format!("unknown token \"{}\"", Untrusted::excerpt(&scope.token, 40)),
        "Give USD, a listed symbol such as USDC or ETH, or the token's address.",
    ))
}

fn token_on_any_chain(task: &Task, name: &str) -> Result<Option<Token>> {
    let chains = task.networks()?.chains.all();
    Ok(chains.iter().find_map(|chain| chain.token_named(name)))
}
