//! Accounts as people name them, and their addresses on a chain.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::Address;

use crate::chain::{Contract, ens};
use crate::protocol::ActionContext;
use crate::protocol::output::Labelled;
use crate::types::{Error, Result, parse_address};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Party {
    #[default]
    Me,
    Address(Address),
    Name(ens::Name),
    /// A contact's name. Any other word is an error once it is resolved.
    Word(String),
}

text_argument!(Party, "\"me\", a contact, an ENS name or an address");

impl Party {
    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<Labelled> {
        let mut known = context.resolved.parties.iter();
        if let Some((_, labelled)) = known.find(|(known, _)| known == self) {
            return Ok(labelled.clone());
        }
        let labelled = self.look_up(context).await?;
        let entry = (self.clone(), labelled.clone());
        context.resolved.parties.push(entry);
        Ok(labelled)
    }

    async fn look_up(&self, context: &mut ActionContext<'_>) -> Result<Labelled> {
        let address = match self {
            Self::Me => context.account()?,
            Self::Address(address) => *address,
            Self::Word(word) => match context.env.contacts.get(&word.to_lowercase()) {
                Some(address) => *address,
                None => parse_address(word)?,
            },
            Self::Name(name) => {
                let address = ens::resolve(context.env.networks, &context.node, name).await?;
                context.named.push(address);
                let label = format!("{name} ({address})");
                return Ok(Labelled { address, label });
            }
        };
        Ok(context.labelled(address))
    }

    /// The same, and an address that has no other name is labelled with its ENS name.
    pub async fn resolve_with_name(&self, context: &mut ActionContext<'_>) -> Result<Labelled> {
        let mut party = self.resolve(context).await?;
        if party.label == party.address.to_string()
            && let Some((address, name)) =
                ens::names_of(&context.node, &[party.address]).await?.pop()
        {
            party.label = format!("{name} ({address})");
        }
        Ok(party)
    }
}

impl FromStr for Party {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("me") {
            return Ok(Self::Me);
        }
        if ens::Name::is_meant_by(text) {
            return text.parse().map(Self::Name);
        }
        Ok(parse_address(text).map_or_else(|_| Self::Word(text.to_owned()), Self::Address))
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Me => f.write_str("me"),
            Self::Address(address) => address.fmt(f),
            Self::Name(name) => name.fmt(f),
            Self::Word(word) => f.write_str(word),
        }
    }
}

/// A party, or a protocol's spender by the protocol's name or by its role's key. A protocol's name
/// stands for a contract only here, where that contract is paid nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spender(pub Party);

text_argument!(Spender, "A protocol's name, a contact or an address");

impl Spender {
    pub fn of(role: Contract) -> Self {
        Self(Party::Word(role.key.to_owned()))
    }

    pub async fn resolve(&self, context: &mut ActionContext<'_>) -> Result<Labelled> {
        match self.role(context) {
            Some(role) => Ok(context.labelled(context.node.chain.contract(role)?)),
            None => self.0.resolve(context).await,
        }
    }

    fn role(&self, context: &ActionContext<'_>) -> Option<Contract> {
        let Party::Word(word) = &self.0 else {
            return None;
        };
        let word = word.to_lowercase();
        let is_contact = context.env.contacts.contains_key(&word);
        context.env.registry.protocols().find_map(|protocol| {
            let info = protocol.info();
            let role = info.spender?;
            let is_meant = word == role.key || (word == info.name && !is_contact);
            is_meant.then_some(role)
        })
    }
}

impl FromStr for Spender {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self)
    }
}

impl fmt::Display for Spender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
