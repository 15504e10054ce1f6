//! From a model's JSON to typed arguments. Amounts come in tokens, and only this side knows their decimals.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, U256};
use serde_json::{Map, Value};

use crate::agent::old::{ActionContext, Invocation, Party, Quantity};
use crate::chain::{TokenRef, ens};
use crate::decode::Signature;
use crate::types::{Amount, Decimal, Error, Result, Untrusted, parse_address, parse_uint};

#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    pub given: &'a Map<String, Value>,
    pub contacts: &'a BTreeMap<String, Address>,
}

pub fn misfit(cause: impl Into<String>) -> Error {
    Error::input(cause, "Follow the tool's schema.")
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn token(word: &str) -> Result<TokenRef> {
    if word.starts_with("0x") {
        parse_address(word).map(TokenRef::Address)
    } else {
        Ok(TokenRef::Symbol(word.into()))
    }
}

fn decimal(text: &str) -> Result<Decimal> {
    text.trim().parse().map_err(|why| {
        misfit(format!(
            "\"{}\" is not an amount: {why}",
            Untrusted::excerpt(text, 40)
        ))
    })
}

impl Arguments<'_> {
    /// Models fill what they would leave out with null or with nothing.
    pub fn optional<T>(
        self,
        name: &str,
        read: impl FnOnce(Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        let is_given = self
            .given
            .get(name)
            .is_some_and(|value| !value.is_null() && value != "");
        is_given.then(|| read(self, name)).transpose()
    }

    pub fn text(self, name: &str) -> Result<String> {
        self.given
            .get(name)
            .and_then(scalar)
            .ok_or_else(|| misfit(format!("{name} is missing, or is not a string")))
    }

    pub fn token(self, name: &str) -> Result<TokenRef> {
        token(&self.text(name)?)
    }

    pub fn decimal(self, name: &str) -> Result<Decimal> {
        decimal(self.text(name)?.trim_end_matches('%'))
    }

    pub fn whole(self, name: &str) -> Result<U256> {
        parse_uint(&self.text(name)?).ok_or_else(|| misfit(format!("{name} is not a whole number")))
    }

    pub fn hash(self, name: &str) -> Result<B256> {
        self.text(name)?
            .parse()
            .map_err(|_| misfit(format!("{name} is not 0x and 64 hex digits")))
    }

    pub fn quantity(self, amount: &str, of: &str) -> Result<Quantity> {
        let text = self.text(amount)?.to_lowercase();
        let token = self.token(of)?;
        Ok(
            match (
                text.as_str(),
                text.strip_prefix('$'),
                text.strip_suffix('%'),
            ) {
                ("all" | "max", ..) => Quantity::Share(Decimal::hundred(), token),
                ("previous", ..) => Quantity::Result(Decimal::hundred(), Some(token)),
                (_, Some(dollars), _) => Quantity::Dollars(decimal(dollars)?, token),
                (_, _, Some(percent)) => Quantity::Share(decimal(percent)?, token),
                (number, ..) => Quantity::Exact(decimal(number)?, token),
            },
        )
    }

    pub fn amount(self) -> Result<Quantity> {
        self.quantity("amount", "token")
    }

    pub fn party(self, name: &str) -> Result<Party> {
        self.party_called(&self.text(name)?)
            .map_err(|error| error.within(name))
    }

    pub fn party_or_me(self, name: &str) -> Result<Party> {
        Ok(self.optional(name, Self::party)?.unwrap_or(Party::Me))
    }

    /// A protocol's name stands for a contract only here, where it is paid nothing.
    pub fn spender(self, name: &str) -> Result<Party> {
        match self.text(name)?.to_lowercase().as_str() {
            "uniswap" => Ok(Party::Contract("uniswap-v3-router".into())),
            "aave" => Ok(Party::Contract("aave-v3-pool".into())),
            _ => self.party(name),
        }
    }

    fn party_called(self, word: &str) -> Result<Party> {
        match self.contacts.get(&word.to_lowercase()) {
            Some(address) => Ok(Party::Address(*address)),
            None if word.eq_ignore_ascii_case("me") => Ok(Party::Me),
            None if ens::Name::is_meant_by(word) => word.parse().map(Party::Name),
            None => parse_address(word).map(Party::Address),
        }
    }

    /// An account, or a listed token's contract.
    pub async fn address(self, word: &str, context: &mut ActionContext<'_>) -> Result<Address> {
        let listed = context
            .node
            .chain
            .token_named(word)
            .and_then(|token| token.asset.address());
        match listed.filter(|_| !self.contacts.contains_key(&word.to_lowercase())) {
            Some(address) => Ok(address),
            None => Ok(self.party_called(word)?.resolve(context).await?.0),
        }
    }

    pub async fn invocation(self, context: &mut ActionContext<'_>) -> Result<Invocation> {
        let signature = self.text("signature")?;
        let parsed = signature.parse::<Signature>()?;
        let mut arguments = Vec::new();
        let list = self.optional("arguments", |_, name| {
            self.given[name]
                .as_array()
                .ok_or_else(|| misfit("arguments is not a list"))
        })?;
        let contract = self.address(&self.text("contract")?, context).await?;
        for (place, value) in list.into_iter().flatten().enumerate() {
            let text = scalar(value).ok_or_else(|| misfit("each of the arguments is a string"))?;
            let (filled, bare) = self
                .fill(&text, parsed.moves_own_token().then_some(contract), context)
                .await?;
            if parsed.has_amount_in(place, &bare) {
                return Err(misfit(format!(
                    "argument {} is an amount, or holds one: write it in tokens, as in {{1.5 USDC}}",
                    place + 1
                )));
            }
            arguments.push(filled);
        }
        Ok(Invocation {
            token: None,
            contract: Party::Address(contract),
            signature,
            returns: self.optional("returns", Self::text)?,
            arguments,
            value: self
                .optional("value", Self::decimal)?
                .map(|number| Quantity::Exact(number, TokenRef::Native)),
        })
    }

    /// `{1.5 USDC}` becomes base units, and `{me}`, `{alice}` or `{USDC}` an address. The second text has zero for each
    /// such amount. With `own`, amounts must be in that token.
    async fn fill(
        self,
        mut text: &str,
        own: Option<Address>,
        context: &mut ActionContext<'_>,
    ) -> Result<(String, String)> {
        let mut filled = String::new();
        let mut bare = String::new();
        while let Some((before, (inside, after))) = text
            .split_once('{')
            .and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
        {
            let stands_alone = before
                .trim_end()
                .chars()
                .last()
                .map_or(filled.is_empty(), |c| "([,".contains(c))
                && after
                    .trim_start()
                    .chars()
                    .next()
                    .is_none_or(|c| ")],".contains(c));
            if !stands_alone {
                return Err(misfit(
                    "what is in {} is a whole value, and nothing can be joined to it",
                ));
            }
            let (value, blank) = match inside.trim().split_once(' ') {
                Some((number, word)) => {
                    let token = token(word.trim())?.resolve(&context.node).await?;
                    if own.is_some_and(|own| token.asset.address() != Some(own)) {
                        return Err(misfit(format!(
                            "the amount is in {token}, and the contract is another token's"
                        )));
                    }
                    (
                        Amount::new(&decimal(number)?, &token)?.units.to_string(),
                        Some("0"),
                    )
                }
                None => (
                    self.address(inside.trim(), context).await?.to_string(),
                    None,
                ),
            };
            bare.extend([before, blank.unwrap_or(&value)]);
            filled.extend([before, &value]);
            text = after;
        }
        Ok((filled + text, bare + text))
    }
}
