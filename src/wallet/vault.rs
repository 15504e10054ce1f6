//! The user's wallets: `wallets.json` says which there are and where each key rests.

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};

use super::secret_store::Ticket;
use super::{Key, Protection, SecretStore};
use crate::store::{Folder, Version};
use crate::types::{Code, Error, Result, Terminal, Untrusted};

const INDEX: &str = "wallets.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Wallet {
    pub name: String,
    pub address: Address,
    /// `None` for an address that is only watched.
    key: Option<Ticket>,
}

impl Wallet {
    pub fn protection(&self) -> Option<Protection> {
        self.key.map(|ticket| ticket.protection)
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Index {
    format_version: Version,
    current: Option<String>,
    wallets: Vec<Wallet>,
}

impl Index {
    fn find(&self, word: &str) -> Result<&Wallet> {
        self.wallets
            .iter()
            .find(|wallet| wallet.name == word || word.parse().ok() == Some(wallet.address))
            .ok_or_else(|| {
                let cause = format!("there is no wallet \"{}\"", Untrusted::excerpt(word, 50));
                Error::new(
                    Code::NoWallet,
                    cause,
                    "`aomi wallet list` shows the wallets.",
                )
            })
    }

    fn check_name(&self, name: Option<&str>, address: Address) -> Result<()> {
        let Some(name) = name else { return Ok(()) };
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b));
        if !is_word || name.len() > 32 {
            let cause = format!(
                "\"{}\" cannot be a wallet's name",
                Untrusted::excerpt(name, 40)
            );
            return Err(Error::input(
                cause,
                "Use up to 32 letters, digits, dots, - and _, starting with a letter.",
            ));
        }
        match self
            .wallets
            .iter()
            .find(|wallet| wallet.name == name && wallet.address != address)
        {
            Some(other) => Err(Error::input(
                format!("the wallet {name} is already {}", other.address),
                "Choose another name. That wallet was left as it is.",
            )),
            None => Ok(()),
        }
    }

    /// One wallet for each address. Returns it, and the ticket that it had before.
    fn enter(
        &mut self,
        address: Address,
        name: Option<&str>,
        key: Option<Ticket>,
    ) -> Result<(Wallet, Option<Ticket>)> {
        self.check_name(name, address)?;
        let free = |name: &String| self.wallets.iter().all(|wallet| wallet.name != *name);
        let fallback = (1..)
            .map(|number| format!("wallet-{number}"))
            .find(free)
            .unwrap_or_default();
        let Some(wallet) = self
            .wallets
            .iter_mut()
            .find(|wallet| wallet.address == address)
        else {
            let wallet = Wallet {
                name: name.map_or(fallback, str::to_owned),
                address,
                key,
            };
            self.wallets.push(wallet.clone());
            return Ok((wallet, None));
        };
        if let Some(name) = name {
            let old_name = std::mem::replace(&mut wallet.name, name.to_owned());
            self.current = self.current.take().map(|current| {
                if current == old_name {
                    name.to_owned()
                } else {
                    current
                }
            });
        }
        let earlier = key.and_then(|ticket| wallet.key.replace(ticket));
        Ok((wallet.clone(), earlier))
    }
}

pub struct Vault {
    state: Folder,
    secret_store: SecretStore,
}

impl Vault {
    pub fn new(state: &Folder, secret_store: SecretStore) -> Self {
        Self {
            state: state.clone(),
            secret_store,
        }
    }

    pub fn wallets(&self) -> Result<Vec<Wallet>> {
        Ok(self.index()?.wallets)
    }

    pub fn current(&self) -> Result<Option<Wallet>> {
        let index = self.index()?;
        Ok(index
            .wallets
            .into_iter()
            .find(|wallet| Some(&wallet.name) == index.current.as_ref()))
    }

    /// The wallet with this name or address.
    pub fn find(&self, word: &str) -> Result<Wallet> {
        self.index()?.find(word).cloned()
    }

    pub fn select(&self, word: &str) -> Result<Wallet> {
        self.state.update_json(INDEX, |index: &mut Index| {
            let wallet = index.find(word)?.clone();
            index.current = Some(wallet.name.clone());
            Ok(wallet)
        })
    }

    /// Stores a key, without making it the current one. Other wallets stay as they are.
    pub fn add(&self, key: &Key, name: Option<&str>, terminal: &dyn Terminal) -> Result<Wallet> {
        let index = self.index()?;
        let address = key.address();
        index.check_name(name, address)?;
        // A script that sets its key on every run must not strip a passphrase from it.
        let is_guarded = index.wallets.iter().any(|wallet| {
            wallet.address == address && wallet.protection() == Some(Protection::Passphrase)
        });
        let ticket = match is_guarded && !self.secret_store.can_have_passphrase(terminal) {
            true => None,
            false => Some(
                self.secret_store
                    .put(&*key.to_bytes(), Some(address), terminal)?,
            ),
        };
        let (wallet, earlier) = self.state.update_json(INDEX, |index: &mut Index| {
            index.enter(address, name, ticket)
        })?;
        // An older file with the same key would undo the protection that it has now.
        earlier
            .into_iter()
            .for_each(|earlier| self.secret_store.discard(earlier, terminal));
        Ok(wallet)
    }

    /// Adds an address without a key. If its key is stored already, that stays.
    pub fn watch(&self, address: Address, name: Option<&str>) -> Result<Wallet> {
        Ok(self
            .state
            .update_json(INDEX, |index: &mut Index| index.enter(address, name, None))?
            .0)
    }

    /// No other wallet becomes the current one in its place: that is for the user to say.
    pub fn remove(&self, address: Address, terminal: &dyn Terminal) -> Result<()> {
        let removed = self.state.update_json(INDEX, |index: &mut Index| {
            let wallet = index.find(&address.to_string())?.clone();
            index.wallets.retain(|other| other.address != address);
            index.current.take_if(|current| *current == wallet.name);
            Ok(wallet)
        })?;
        removed
            .key
            .into_iter()
            .for_each(|ticket| self.secret_store.discard(ticket, terminal));
        Ok(())
    }

    pub fn unlock(&self, wallet: &Wallet, terminal: &dyn Terminal) -> Result<Key> {
        let ticket = wallet.key.ok_or_else(|| {
            Error::new(
                Code::NoWallet,
                format!("{} ({}) is watch-only, so there is no key to sign with", wallet.name, wallet.address),
                "Store its key with `aomi wallet set`, or take the requests to another wallet with `aomi tx export`.",
            )
        })?;
        let bytes =
            self.secret_store
                .get(ticket, &format!("the key of {}", wallet.address), terminal)?;
        let key = Key::from_bytes(&bytes).filter(|key| key.address() == wallet.address);
        key.ok_or_else(|| {
            self.state.damaged(
                INDEX,
                format!(
                    "what is stored for {} is not the key of {}",
                    wallet.name, wallet.address
                ),
            )
        })
    }

    pub fn place(&self, wallet: &Wallet) -> Option<String> {
        wallet.key.map(|ticket| self.secret_store.place(ticket))
    }

    fn index(&self) -> Result<Index> {
        Ok(self.state.read_json(INDEX)?.unwrap_or_default())
    }
}
