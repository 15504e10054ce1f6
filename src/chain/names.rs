//! Names beside addresses, and amounts in units, for one chain.

use std::collections::BTreeMap;
use std::sync::Arc;

use alloy::primitives::Address;

use super::Chain;
use crate::types::{Asset, Token, TokenStatus};

#[derive(Clone, Debug)]
pub struct Names {
    pub chain: Arc<Chain>,
    /// Beyond the address book: the signer, contacts, and what a simulation found out.
    names: BTreeMap<Address, String>,
    tokens: BTreeMap<Address, Token>,
}

impl Names {
    pub fn new(chain: Arc<Chain>) -> Self {
        Self {
            chain,
            names: BTreeMap::new(),
            tokens: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, address: Address, name: impl Into<String>) {
        self.names.insert(address, name.into());
    }

    pub fn add_token(&mut self, token: Token) {
        if let Some(address) = token.asset.address() {
            self.tokens.insert(address, token);
        }
    }

    pub fn has(&self, address: Address) -> bool {
        self.names.contains_key(&address) || self.chain.name_of(address).is_some()
    }

    /// The address, with its name beside it if it has one. The address book's name comes first.
    pub fn label(&self, address: Address) -> String {
        let listed = self.chain.name_of(address);
        match listed.as_ref().or(self.names.get(&address)) {
            Some(name) => format!("{name} ({address})"),
            None => address.to_string(),
        }
    }

    /// A token of which nothing is known goes by its address, in base units.
    pub fn token(&self, asset: Asset) -> Token {
        let Asset::Contract(address) = asset else {
            return self.chain.native.clone();
        };
        if let Some(listed) = self.chain.token_at(address) {
            return listed;
        }
        if let Some(known) = self.tokens.get(&address) {
            return known.clone();
        }
        Token {
            asset,
            symbol: address.to_string(),
            decimals: None,
            status: TokenStatus::Nameless,
        }
    }
}
