//! One chain, with its tokens and its address book.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use alloy::primitives::{Address, B256};

use super::keys;
use super::rows::{ChainRow, Family, Tables, TokenRow};
use crate::chain::contract::{Contract, Deployments};
use crate::chain::endpoint::Endpoint;
use crate::types::{Asset, Code, Error, Result, Token, TokenStatus};

const WEI_PER_GWEI: u128 = 1_000_000_000;

#[derive(Clone, Debug)]
pub struct Chain {
    pub id: u64,
    pub name: String,
    pub family: Family,
    pub native: Token,
    pub endpoints: Vec<Endpoint>,
    /// The only endpoints for sending, if there are any.
    pub relays: Vec<Endpoint>,
    /// The lowest priority fee that the chain's validators take, in wei.
    pub min_tip: u128,
    /// The chain whose rows it takes besides its own.
    book: Option<u64>,
    settings: BTreeMap<String, u32>,
    aliases: Vec<String>,
    explorer: Option<String>,
    tokens: Vec<TokenRow>,
    contracts: Vec<RoleAddresses>,
    /// A copy of every chain. In the copies, this list is empty.
    pub(super) table: Arc<[Chain]>,
}

#[derive(Clone, Debug)]
struct RoleAddresses {
    role: Contract,
    /// The first is the one that is called.
    addresses: Vec<Address>,
}

impl Chain {
    /// A later token or contract replaces an earlier one. The error says which key is refused.
    pub(super) fn assemble(
        row: &ChainRow,
        tables: &Tables,
        deployments: &[Deployments],
    ) -> Result<Self, String> {
        let mut chain = Self::bare(row);
        for (key, value) in &row.settings {
            let number = keys::setting(key, value, deployments)?;
            chain.settings.insert(key.clone(), number);
        }
        for token in &tables.token {
            if chain.takes_rows_of(token.chain) {
                chain.set_token(token.clone());
            }
        }
        for contract in &tables.contract {
            if chain.takes_rows_of(contract.chain) {
                let role = keys::role(&contract.key, deployments)?;
                chain.set_addresses(role, contract.addresses.clone());
            }
        }
        Ok(chain)
    }

    fn bare(row: &ChainRow) -> Self {
        Self {
            id: row.id,
            name: row.name.clone(),
            family: row.family,
            native: Token {
                asset: Asset::Native,
                symbol: row.native.clone(),
                decimals: Some(18),
                status: TokenStatus::Listed,
            },
            endpoints: row.rpc.clone(),
            relays: Vec::new(),
            min_tip: u128::from(row.min_tip_gwei) * WEI_PER_GWEI,
            book: row.book,
            settings: BTreeMap::new(),
            aliases: row.aliases.clone(),
            explorer: row.explorer.clone(),
            tokens: Vec::new(),
            contracts: Vec::new(),
            table: Arc::default(),
        }
    }

    fn set_token(&mut self, token: TokenRow) {
        self.tokens.retain(|earlier| {
            earlier.address != token.address && !earlier.answers_to(&token.symbol)
        });
        self.tokens.push(token);
    }

    fn set_addresses(&mut self, role: Contract, addresses: Vec<Address>) {
        self.contracts.retain(|earlier| earlier.role != role);
        self.contracts.push(RoleAddresses { role, addresses });
    }

    /// Whether `word` is its id, its name or an alias.
    pub fn answers_to(&self, word: &str) -> bool {
        word.parse() == Ok(self.id)
            || self.name.eq_ignore_ascii_case(word)
            || self
                .aliases
                .iter()
                .any(|alias| alias.eq_ignore_ascii_case(word))
    }

    /// Whether the rows that are listed for `chain_id` apply to this chain.
    pub fn takes_rows_of(&self, chain_id: u64) -> bool {
        self.id == chain_id || self.book == Some(chain_id)
    }

    /// The other chains in the table.
    pub fn others(&self) -> impl Iterator<Item = &Chain> {
        self.table.iter().filter(|other| other.id != self.id)
    }

    /// A number that a protocol declared in its `Deployments`.
    pub fn setting(&self, key: &str) -> Option<u32> {
        self.settings.get(key).copied()
    }

    pub fn addresses_of(&self, role: Contract) -> &[Address] {
        match self.contracts.iter().find(|entry| entry.role == role) {
            Some(entry) => &entry.addresses,
            None => &[],
        }
    }

    /// The address to call for this role.
    pub fn contract(&self, role: Contract) -> Result<Address> {
        match self.addresses_of(role).first() {
            Some(address) => Ok(*address),
            None => Err(Error::new(
                Code::Unsupported,
                format!("the address book has no {role} on {self}"),
                "If there is one, add it to config.toml as a [[contract]] row.",
            )),
        }
    }

    /// Of several roles for one address, one that is open to all wins, so that no other row can
    /// make an allowance for it look safe.
    pub fn role_of(&self, address: Address) -> Option<Contract> {
        let mut roles = self
            .contracts
            .iter()
            .filter(|entry| entry.addresses.contains(&address))
            .map(|entry| entry.role);
        let open_to_all = roles.clone().find(|role| role.is_open_to_all());
        open_to_all.or(roles.next())
    }

    /// The native coin, then every listed token.
    pub fn tokens(&self) -> impl Iterator<Item = Token> + '_ {
        let listed = self.tokens.iter().map(TokenRow::token);
        std::iter::once(self.native.clone()).chain(listed)
    }

    /// Each word or phrase that names a token here, with that token's symbol.
    pub fn token_names(&self) -> impl Iterator<Item = (&str, &str)> {
        self.tokens.iter().flat_map(|row| {
            let symbol = row.symbol.as_str();
            [(symbol, symbol), (row.name.as_str(), symbol)]
        })
    }

    pub fn token_at(&self, address: Address) -> Option<Token> {
        self.token_row(address).map(TokenRow::token)
    }

    pub fn is_staking_token(&self, address: Address) -> bool {
        self.token_row(address).is_some_and(|row| row.staking)
    }

    fn token_row(&self, address: Address) -> Option<&TokenRow> {
        self.tokens.iter().find(|row| row.address == address)
    }

    /// A symbol outranks a name, and a name that two tokens share picks neither.
    pub fn token_named(&self, word: &str) -> Option<Token> {
        let is_ether = self.native.symbol == "ETH" && word.eq_ignore_ascii_case("ether");
        if is_ether || self.native.symbol.eq_ignore_ascii_case(word) {
            return Some(self.native.clone());
        }
        let mut by_name = Vec::new();
        for row in &self.tokens {
            if row.symbol.eq_ignore_ascii_case(word) {
                return Some(row.token());
            }
            if row.answers_to(word) {
                by_name.push(row);
            }
        }
        match by_name[..] {
            [only] => Some(only.token()),
            _ => None,
        }
    }

    /// Every token and contract in the address book.
    pub fn addresses(&self) -> impl Iterator<Item = Address> + '_ {
        let tokens = self.tokens.iter().map(|row| row.address);
        let contracts = self.contracts.iter().flat_map(|entry| &entry.addresses);
        tokens.chain(contracts.copied())
    }

    /// What the address book calls this address.
    pub fn name_of(&self, address: Address) -> Option<String> {
        match self.token_row(address) {
            Some(row) => Some(row.symbol.clone()),
            None => self.role_of(address).map(|role| role.to_string()),
        }
    }

    /// The address, with its name beside it if it has one.
    pub fn label(&self, address: Address) -> String {
        match self.name_of(address) {
            Some(name) => format!("{name} ({address})"),
            None => address.to_string(),
        }
    }

    pub fn transaction_link(&self, hash: B256) -> Option<String> {
        let explorer = self.explorer.as_ref()?.trim_end_matches('/');
        Some(format!("{explorer}/tx/{hash}"))
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (chain {})", self.name, self.id)
    }
}
