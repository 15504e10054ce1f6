//! What a name can stand for: a token, a chain, a protocol or an account.

use std::collections::{BTreeMap, HashMap};

use alloy::primitives::Address;

use super::words::is_address_like;
use crate::agent::old::{App, Party};
use crate::chain::{Chains, ens};
use crate::types::{Result, parse_address};

pub struct Lexicon<'a> {
    /// By their names in lower case.
    pub contacts: &'a BTreeMap<String, Address>,
    pub account: Option<Address>,
    /// The one that the user narrowed the agent to, if any.
    pub app: App,
    chains: &'a Chains,
    /// From the symbols and names on any chain, in lower case.
    tokens: HashMap<String, String>,
}

impl<'a> Lexicon<'a> {
    pub fn new(
        chains: &'a Chains,
        contacts: &'a BTreeMap<String, Address>,
        account: Option<Address>,
        app: App,
    ) -> Self {
        let mut tokens = HashMap::new();
        for chain in chains.all() {
            let native = chain.native.symbol.as_str();
            let names = chain.token_names().chain([(native, native)]);
            // "Arbitrum" and "Uniswap" are also the names of tokens, which go by their symbols.
            let is_plain = |name: &str, symbol: &str| {
                name == symbol || (name.contains(' ') && name.split(' ').count() < 4)
            };
            tokens.extend(
                names
                    .filter(|(name, symbol)| is_plain(name, symbol))
                    .map(|(name, symbol)| (name.to_lowercase(), symbol.to_owned())),
            );
        }
        tokens.extend(
            [("ethereum", "ETH"), ("matic", "POL"), ("wmatic", "WPOL")]
                .map(|(name, symbol)| (name.into(), symbol.into())),
        );
        Self {
            contacts,
            account,
            app,
            chains,
            tokens,
        }
    }

    pub fn symbol(&self, word: &str) -> Option<&str> {
        self.tokens.get(&word.to_lowercase()).map(String::as_str)
    }

    /// For a name of several words.
    pub fn symbol_of_name(&self, phrase: &str) -> Option<String> {
        self.tokens
            .get(phrase)
            .filter(|_| phrase.contains(' '))
            .cloned()
    }

    /// The symbols that are one slip away from this word.
    pub fn symbols_near(&self, word: &str) -> Vec<&str> {
        let word = word.to_lowercase().replace("bitcoin", "btc");
        let is_near = |name: &str| word.len() < 12 && strsim::osa_distance(name, &word) == 1;
        let mut near: Vec<&str> = self
            .tokens
            .iter()
            .filter(|(name, _)| is_near(name))
            .map(|(_, symbol)| symbol.as_str())
            .collect();
        near.sort_unstable();
        near.dedup();
        near
    }

    pub fn chain(&self, word: &str) -> Result<u64> {
        Ok(self.chains.find(word)?.id)
    }

    pub fn is_chain(&self, word: &str) -> bool {
        self.chains.all().iter().any(|chain| chain.answers_to(word))
    }

    pub fn venue(word: &str) -> Option<App> {
        let names = [
            ("uniswap", App::UNISWAP),
            ("aave", App::AAVE),
            ("lido", App::LIDO),
            ("cctp", App::BRIDGE),
            ("cowswap", App::COW),
            ("zerox", App::ZEROX),
            ("khalani", App::KHALANI),
        ];
        names
            .into_iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word))
            .map(|(_, app)| app)
    }

    pub fn is_party(&self, word: &str) -> bool {
        self.contacts.contains_key(&word.to_lowercase())
            || is_address_like(word)
            || ens::Name::is_meant_by(word)
    }

    /// `None` for a word that is no account at all.
    pub fn party(&self, word: &str) -> Option<Result<Party>> {
        match self.contacts.get(&word.to_lowercase()) {
            Some(address) => Some(Ok(Party::Address(*address))),
            None if ens::Name::is_meant_by(word) => Some(word.parse().map(Party::Name)),
            None => is_address_like(word).then(|| parse_address(word).map(Party::Address)),
        }
    }
}
