//! The chain table and the address book: `data/`, extended by the user's config.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use alloy::primitives::{Address, B256};
use serde::{Deserialize, Deserializer};

use super::{Contract, Deployments, Endpoint};
use crate::types::{
    Asset, Code, Error, Result, Token, TokenStatus, Untrusted, is_unprintable, parse_address,
};

/// Chains that share a way of charging fees and a set of system contracts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    #[default]
    Ethereum,
    OpStack,
    Arbitrum,
    Polygon,
}

/// Rows as `data/` and the config file both write them.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Tables {
    #[serde(default)]
    chain: Vec<ChainRow>,
    #[serde(default)]
    token: Vec<TokenRow>,
    #[serde(default)]
    contract: Vec<ContractRow>,
    /// Endpoints that replace a chain's own, by its id or name.
    #[serde(default)]
    rpc: BTreeMap<String, Vec<Endpoint>>,
    /// Endpoints that take a chain's transactions in place of those.
    #[serde(default)]
    send: BTreeMap<String, Vec<Endpoint>>,
}

#[derive(Clone, Debug, Deserialize)]
struct ChainRow {
    id: u64,
    #[serde(deserialize_with = "label")]
    name: String,
    #[serde(default)]
    aliases: Vec<String>,
    #[serde(deserialize_with = "label")]
    native: String,
    #[serde(default)]
    family: Family,
    #[serde(default)]
    rpc: Vec<Endpoint>,
    explorer: Option<String>,
    #[serde(default)]
    min_tip_gwei: u64,
    book: Option<u64>,
    /// What protocols read. `Chains::load` refuses a key that none of them declares.
    #[serde(flatten)]
    settings: BTreeMap<String, toml::Value>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct TokenRow {
    chain: u64,
    #[serde(deserialize_with = "label")]
    symbol: String,
    #[serde(default)]
    name: String,
    #[serde(default)]
    aliases: Vec<String>,
    decimals: u8,
    /// A claim on staked coins, which the guard lets go nowhere without a second look.
    #[serde(default)]
    staking: bool,
    #[serde(deserialize_with = "checked_address")]
    address: Address,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ContractRow {
    chain: u64,
    key: String,
    #[serde(alias = "addresses", deserialize_with = "checked_addresses")]
    address: Vec<Address>,
}

/// One address, or a list of at least one.
fn checked_addresses<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Address>, D::Error> {
    let texts = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(texts) if !texts.is_empty() => texts,
        text => vec![text],
    };
    let parse = |text: &toml::Value| match text.as_str() {
        Some(text) => parse_address(text).map_err(serde::de::Error::custom),
        None => Err(serde::de::Error::custom(
            "expected an address, or a list of them",
        )),
    };
    texts.iter().map(parse).collect()
}

fn checked_address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Address, D::Error> {
    parse_address(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}

fn label<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    match text.is_empty() || text.chars().any(is_unprintable) {
        true => Err(serde::de::Error::custom("a name must be printable text")),
        false => Ok(text),
    }
}

impl ChainRow {
    fn settings(&self, deployments: &[Deployments]) -> Result<BTreeMap<String, u32>> {
        let mut settings = BTreeMap::new();
        for (key, value) in &self.settings {
            let is_declared = deployments
                .iter()
                .any(|one| one.chain_settings.contains(&key.as_str()));
            if !is_declared {
                return Err(unknown_key("the field", key, "[[chain]]"));
            }
            let number = u32::deserialize(value.clone()).map_err(|_| {
                let cause = format!("config.toml gives a {key} that is not a whole number");
                Error::new(Code::DamagedFile, cause, "Correct it, or remove it.")
            })?;
            settings.insert(key.clone(), number);
        }
        Ok(settings)
    }
}

impl ContractRow {
    fn role(&self, deployments: &[Deployments]) -> Result<Contract> {
        let of_protocols = deployments.iter().flat_map(|one| one.contracts);
        let mut roles = Contract::SYSTEM.iter().chain(of_protocols);
        let role = roles.find(|role| role.key == self.key);
        role.copied()
            .ok_or_else(|| unknown_key("the key", &self.key, "[[contract]]"))
    }
}

fn unknown_key(what: &str, key: &str, table: &str) -> Error {
    let key = Untrusted::excerpt(key, 60);
    let cause = format!("config.toml has {what} `{key}` in a {table} row, which is not known");
    Error::new(Code::DamagedFile, cause, "Correct it, or remove it.")
}

impl TokenRow {
    fn token(&self) -> Token {
        let asset = Asset::Contract(self.address);
        Token {
            asset,
            symbol: self.symbol.clone(),
            decimals: Some(self.decimals),
            standing: TokenStatus::Listed,
        }
    }

    fn answers_to(&self, word: &str) -> bool {
        [&self.symbol, &self.name]
            .into_iter()
            .chain(&self.aliases)
            .any(|name| name.eq_ignore_ascii_case(word))
    }
}

#[derive(Debug)]
pub struct Chain {
    pub id: u64,
    pub name: String,
    pub family: Family,
    pub native: Token,
    pub endpoints: Vec<Endpoint>,
    /// The only endpoints for sending, where there are any.
    pub relays: Vec<Endpoint>,
    /// The lowest priority fee that the chain's validators take, in wei.
    pub min_tip: u128,
    settings: BTreeMap<String, u32>,
    aliases: Vec<String>,
    explorer: Option<String>,
    tokens: Vec<TokenRow>,
    /// The first address of a role is the one that is called.
    contracts: Vec<(Contract, Vec<Address>)>,
}

impl Chain {
    fn assemble(row: &ChainRow, tables: &Tables, deployments: &[Deployments]) -> Result<Self> {
        let applies = |chain: u64| chain == row.id || Some(chain) == row.book;
        // Later rows win, and the config's rows come last.
        let mut tokens: Vec<TokenRow> = Vec::new();
        for token in tables.token.iter().filter(|token| applies(token.chain)) {
            tokens.retain(|earlier| {
                earlier.address != token.address && !earlier.answers_to(&token.symbol)
            });
            tokens.push(token.clone());
        }
        let mut contracts: Vec<(Contract, Vec<Address>)> = Vec::new();
        for contract in tables
            .contract
            .iter()
            .filter(|contract| applies(contract.chain))
        {
            let role = contract.role(deployments)?;
            contracts.retain(|(earlier, _)| *earlier != role);
            contracts.push((role, contract.address.clone()));
        }
        Ok(Self {
            id: row.id,
            name: row.name.clone(),
            family: row.family,
            native: Token {
                asset: Asset::Native,
                symbol: row.native.clone(),
                decimals: Some(18),
                standing: TokenStatus::Listed,
            },
            endpoints: row.rpc.clone(),
            relays: Vec::new(),
            min_tip: u128::from(row.min_tip_gwei) * 1_000_000_000,
            settings: row.settings(deployments)?,
            aliases: row.aliases.clone(),
            explorer: row.explorer.clone(),
            tokens,
            contracts,
        })
    }

    pub fn answers_to(&self, word: &str) -> bool {
        word.parse() == Ok(self.id)
            || self
                .aliases
                .iter()
                .chain([&self.name])
                .any(|n| n.eq_ignore_ascii_case(word))
    }

    /// A number that a protocol declared in its `Deployments`.
    pub fn setting(&self, key: &str) -> Option<u32> {
        self.settings.get(key).copied()
    }

    pub fn addresses_of(&self, role: Contract) -> &[Address] {
        let entry = self.contracts.iter().find(|(known, _)| *known == role);
        entry.map_or(&[], |(_, addresses)| addresses)
    }

    /// The address to call for this role.
    pub fn contract(&self, role: Contract) -> Result<Address> {
        self.addresses_of(role).first().copied().ok_or_else(|| {
            Error::new(
                Code::Unsupported,
                format!("the address book has no {role} on {self}"),
                "If there is one, add it to config.toml as a [[contract]] row.",
            )
        })
    }

    /// The native coin, then every listed token.
    pub fn tokens(&self) -> impl Iterator<Item = Token> + '_ {
        [self.native.clone()]
            .into_iter()
            .chain(self.tokens.iter().map(TokenRow::token))
    }

    /// Each word or phrase that names a token here, with that token's symbol.
    pub fn token_names(&self) -> impl Iterator<Item = (&str, &str)> {
        self.tokens.iter().flat_map(|row| {
            [&row.symbol, &row.name].map(|name| (name.as_str(), row.symbol.as_str()))
        })
    }

    pub fn token_at(&self, address: Address) -> Option<Token> {
        self.tokens
            .iter()
            .find(|row| row.address == address)
            .map(TokenRow::token)
    }

    pub fn token_named(&self, word: &str) -> Option<Token> {
        let native = &self.native.symbol;
        if native.eq_ignore_ascii_case(word)
            || (native == "ETH" && word.eq_ignore_ascii_case("ether"))
        {
            return Some(self.native.clone());
        }
        let by_symbol = self
            .tokens
            .iter()
            .find(|row| row.symbol.eq_ignore_ascii_case(word));
        let mut by_name = self.tokens.iter().filter(|row| row.answers_to(word));
        // A name that two tokens share picks neither.
        by_symbol
            .or_else(|| by_name.next().filter(|_| by_name.next().is_none()))
            .map(TokenRow::token)
    }

    pub fn is_staking_token(&self, address: Address) -> bool {
        self.tokens
            .iter()
            .any(|row| row.address == address && row.staking)
    }

    pub fn role_of(&self, address: Address) -> Option<Contract> {
        self.contracts
            .iter()
            .find(|(_, known)| known.contains(&address))
            .map(|(role, _)| *role)
    }

    /// Every token and contract in the address book.
    pub fn addresses(&self) -> impl Iterator<Item = Address> + '_ {
        self.tokens.iter().map(|row| row.address).chain(
            self.contracts
                .iter()
                .flat_map(|(_, addresses)| addresses.clone()),
        )
    }

    /// What the address book calls this address.
    pub fn name_of(&self, address: Address) -> Option<String> {
        let role = || self.role_of(address).map(|role| role.to_string());
        self.token_at(address)
            .map(|token| token.symbol)
            .or_else(role)
    }

    /// The address, with its name beside it where it has one.
    pub fn label(&self, address: Address) -> String {
        match self.name_of(address) {
            Some(name) => format!("{name} ({address})"),
            None => address.to_string(),
        }
    }

    pub fn transaction_link(&self, hash: B256) -> Option<String> {
        self.explorer
            .as_ref()
            .map(|base| format!("{}/tx/{hash}", base.trim_end_matches('/')))
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (chain {})", self.name, self.id)
    }
}

#[derive(Debug)]
pub struct Chains(Vec<Arc<Chain>>);

impl Chains {
    /// The built-in chains, with the user's rows on top.
    pub fn load(deployments: &[Deployments], extra: &Tables) -> Result<Self> {
        let mut tables = Tables::default();
        let built_in = [
            include_str!("../../data/chains.toml"),
            include_str!("../../data/tokens.toml"),
            include_str!("../../data/addresses.toml"),
        ];
        let of_protocols = deployments.iter().map(|deployments| deployments.addresses);
        for text in built_in.into_iter().chain(of_protocols) {
            tables.extend(toml::from_str(text).map_err(|error| {
                Error::new(
                    Code::DamagedFile,
                    format!("a built-in table is invalid: {error}"),
                    "Reinstall aomi.",
                )
            })?);
        }
        tables.extend(extra.clone());

        let mut chains: Vec<Chain> = Vec::new();
        for row in &tables.chain {
            chains.retain(|earlier| earlier.id != row.id);
            chains.push(Chain::assemble(row, &tables, deployments)?);
        }
        let unknown = |what: &dyn fmt::Display| {
            Error::input(
                format!("config.toml names the chain {what}, which is not known"),
                "Correct it, or describe that chain in a [[chain]] row.",
            )
        };
        let mut named = extra
            .token
            .iter()
            .map(|row| row.chain)
            .chain(extra.contract.iter().map(|row| row.chain));
        if let Some(id) = named.find(|id| chains.iter().all(|chain| chain.id != *id)) {
            return Err(unknown(&id));
        }
        for (table, is_for_sending) in [(&extra.rpc, false), (&extra.send, true)] {
            for (name, endpoints) in table {
                let chain = chains.iter_mut().find(|chain| chain.answers_to(name));
                let chain = chain.ok_or_else(|| unknown(&Untrusted::excerpt(name, 40)))?;
                if is_for_sending {
                    &mut chain.relays
                } else {
                    &mut chain.endpoints
                }
                .clone_from(endpoints);
            }
        }
        Ok(Self(chains.into_iter().map(Arc::new).collect()))
    }

    pub fn all(&self) -> &[Arc<Chain>] {
        &self.0
    }

    /// Finds a chain by its id or one of its names.
    pub fn find(&self, word: impl fmt::Display) -> Result<Arc<Chain>> {
        let word = word.to_string();
        self.0
            .iter()
            .find(|chain| chain.answers_to(&word))
            .cloned()
            .ok_or_else(|| {
                let known: Vec<String> = self
                    .0
                    .iter()
                    .map(|chain| format!("{} ({})", chain.name, chain.id))
                    .collect();
                Error::new(
                    Code::UnknownChain,
                    format!("unknown chain \"{}\"", Untrusted::excerpt(&word, 40)),
                    format!(
                        "Use one of {}, or add the chain to config.toml.",
                        known.join(", ")
                    ),
                )
            })
    }
}

impl Tables {
    fn extend(&mut self, more: Self) {
        self.chain.extend(more.chain);
        self.token.extend(more.token);
        self.contract.extend(more.contract);
    }
}

/// Stands for the protocols: it declares the settings that `data/chains.toml` gives.
#[cfg(test)]
const TEST_DEPLOYMENTS: Deployments = Deployments {
    chain_settings: &["cctp_domain"],
    ..Deployments::NONE
};

#[cfg(test)]
impl Chain {
    pub fn ethereum() -> Arc<Self> {
        Chains::load(&[TEST_DEPLOYMENTS], &Tables::default())
            .unwrap()
            .find(1)
            .unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_config(text: &str) -> Result<Chains> {
        Chains::load(&[TEST_DEPLOYMENTS], &toml::from_str(text).unwrap())
    }

    #[test]
    fn every_chain_can_wrap_and_batch() {
        let chains = with_config("").unwrap();
        for id in [1, 137, 42161, 8453, 10, 11155111, 31337] {
            let chain = chains.find(id).unwrap();
            let wrapped = chain.contract(Contract::WRAPPED_NATIVE).unwrap();
            assert!(chain.token_at(wrapped).is_some(), "{chain}");
            assert!(chain.token_named("usdc").is_some(), "{chain}");

            assert!(
                chain.contract(Contract::SIMPLE_7702_ACCOUNT).is_ok(),
                "{chain}"
            );
            assert!(!chain.endpoints.is_empty(), "{chain}");
        }
    }

    #[test]
    fn eth_is_not_taken_for_anything_on_polygon() {
        assert_eq!(
            with_config("")
                .unwrap()
                .find("POLYGON")
                .unwrap()
                .token_named("ETH"),
            None
        );
    }

    #[test]
    fn the_config_overrides_one_chain_only() {
        let other = Address::repeat_byte(0x22);
        let chains = with_config(&format!(
            "token = [{{ chain = 31337, symbol = 'USDC', decimals = 8, address = '{other}' }}]
             rpc.base = ['http://127.0.0.1:1']"
        ))
        .unwrap();
        assert_eq!(
            chains
                .find(31337)
                .unwrap()
                .token_named("USDC")
                .unwrap()
                .asset,
            Asset::Contract(other)
        );
        assert_eq!(
            chains
                .find(1)
                .unwrap()
                .token_named("USDC")
                .unwrap()
                .decimals,
            Some(6)
        );
        assert_eq!(
            chains.find(8453).unwrap().endpoints,
            ["http://127.0.0.1:1".parse().unwrap()]
        );
    }

    #[test]
    fn a_row_for_an_unknown_chain_is_refused() {
        assert!(
            with_config("rpc.mars = []")
                .unwrap_err()
                .message
                .contains("mars")
        );
    }
}
