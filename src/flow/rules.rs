//! The user's standing word: contacts and the policy.

use alloy::primitives::Address;

use super::Task;
use crate::store::{Contacts, update_policy};
use crate::types::{Code, Error, Limit, LimitScope, Policy, Result, Untrusted, parse_address};

pub fn add_contact(task: &Task, name: &str, address: &str) -> Result<(String, Address)> {
    let name = name.to_lowercase();
    let address = parse_address(address)?;
    let is_word = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b));
    // A contact named like a token, or like our own labels, could be taken for one.
    let is_taken = ["you", "me", "uniswap"].contains(&name.as_str())
        || task
            .networks()?
            .chains
            .all()
            .iter()
            .any(|chain| chain.token_named(&name).is_some());
    if !is_word || name.len() > 32 || is_taken {
        let cause = format!(
            "\"{}\" cannot be a contact's name",
            Untrusted::excerpt(&name, 40)
        );
        return Err(Error::input(
            cause,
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
        match *contacts.by_name.entry(name.clone()).or_insert(address) {
            known if known == address => Ok((name, address)),
            other => Err(Error::input(
                format!("{name} is already {other}"),
                format!("To change it, first run `aomi contact remove {name}`."),
            )),
        }
    })
}

pub fn remove_contact(task: &Task, name: &str) -> Result<(String, Address)> {
    Contacts::update(&task.engine.state, |contacts| {
        contacts
            .by_name
            .remove_entry(&name.to_lowercase())
            .ok_or_else(|| {
                Error::input(
                    format!("there is no contact \"{}\"", Untrusted::excerpt(name, 40)),
                    "`aomi contact list` shows them.",
                )
            })
    })
}

/// Sets a limit, in place of any for the same token and period.
pub fn limit(task: &Task, text: &str) -> Result<Policy> {
    let mut limit: Limit = text.parse()?;
    limit.scope = canonical(task, limit.scope)?;
    limit.amount.scaled(36, "a limit")?;
    update_policy(&task.engine.state, |policy| {
        policy.limits.retain(|earlier| earlier.scope != limit.scope);
        policy.limits.push(limit);
        Ok(())
    })
}

/// Puts an address on one list, and takes it off the other.
pub fn set_allowed(task: &Task, address: &str, is_allowed: bool) -> Result<Policy> {
    let address = parse_address(address)?;
    update_policy(&task.engine.state, |policy| {
        let (on, off) = if is_allowed {
            (&mut policy.allowed, &mut policy.denied)
        } else {
            (&mut policy.denied, &mut policy.allowed)
        };
        on.insert(address);
        off.remove(&address);
        Ok(())
    })
}

/// `rule` is an address, a limit, or a limit without its amount.
pub fn remove(task: &Task, rule: &str) -> Result<Policy> {
    let (address, scope) = match rule.contains('/') {
        true => (
            None,
            Some(
                rule.parse::<Limit>()
                    .map(|limit| limit.scope)
                    .or_else(|_| rule.parse())?,
            ),
        ),
        false => (Some(parse_address(rule)?), None),
    };
    // A token that has left the config can still lose its limit.
    let scope = scope.map(|scope| canonical(task, scope.clone()).unwrap_or(scope));
    update_policy(&task.engine.state, |policy| {
        let before = policy.clone();
        policy
            .limits
            .retain(|limit| Some(&limit.scope) != scope.as_ref());
        policy.allowed.retain(|listed| Some(*listed) != address);
        policy.denied.retain(|listed| Some(*listed) != address);
        match *policy == before {
            true => Err(Error::input(
                format!(
                    "the policy has no rule \"{}\"",
                    Untrusted::excerpt(rule, 80)
                ),
                "`aomi policy show` lists its rules.",
            )),
            false => Ok(()),
        }
    })
}

/// A limit on a symbol that no chain lists would never apply.
fn canonical(task: &Task, scope: LimitScope) -> Result<LimitScope> {
    let listed = task
        .networks()?
        .chains
        .all()
        .iter()
        .find_map(|chain| chain.token_named(&scope.token));
    match listed {
        Some(token) => Ok(LimitScope {
            token: token.symbol,
            ..scope
        }),
        None if scope.token.starts_with("0x") => Ok(scope),
        None => Err(Error::new(
            Code::UnknownToken,
            format!("unknown token \"{}\"", Untrusted::excerpt(&scope.token, 40)),
            "Give a listed symbol, such as USDC or ETH, or the token's address.",
        )),
    }
}

pub use set_allowed as list; // TEMPORARY
