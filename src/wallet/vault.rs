//! The user's wallets: `wallets.json` says which there are and where each key is stored.

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};

use super::secret_store::SecretHandle;
use super::{Key, Protection, SecretStore, WalletError};
use crate::store::{Folder, Version};
use crate::types::{Error, Result, Terminal, Untrusted};

const INDEX: &str = "wallets.json";
const LONGEST_NAME: usize = 32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Wallet {
    pub name: String,
    pub address: Address,
    /// `None` for an address that is only watched.
    key: Option<SecretHandle>,
}

impl Wallet {
    pub fn protection(&self) -> Option<Protection> {
        self.key.map(|handle| handle.protection)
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
    fn find(&self, name_or_address: &str) -> Result<&Wallet> {
        let address = name_or_address.parse::<Address>().ok();
        let is_meant =
            |wallet: &&Wallet| wallet.name == name_or_address || Some(wallet.address) == address;
        self.wallets.iter().find(is_meant).ok_or_else(|| {
            let given = Untrusted::excerpt(name_or_address, 50);
            WalletError::UnknownWallet { given }.into()
        })
    }

    /// Refuses a name that is not valid, or that another address has.
    fn check_name(&self, name: Option<&str>, address: Address) -> Result<()> {
        let Some(name) = name else {
            return Ok(());
        };
        if !is_valid_name(name) {
            let given = Untrusted::excerpt(name, 40);
            return Err(Error::input(
                format!("\"{given}\" cannot be a wallet's name"),
                "Use up to 32 letters, digits, dots, - and _, starting with a letter.",
            ));
        }
        for other in &self.wallets {
            if other.name == name && other.address != address {
                return Err(Error::input(
                    format!("the wallet {name} is already {}", other.address),
                    "Choose another name. That wallet was left as it is.",
                ));
            }
        }
        Ok(())
    }

    /// Adds the wallet of an address, or updates it. Returns it, and the key that `key` replaced.
    fn upsert(
        &mut self,
        address: Address,
        name: Option<&str>,
        key: Option<SecretHandle>,
    ) -> Result<(Wallet, Option<SecretHandle>)> {
        self.check_name(name, address)?;
        let Some(wallet) = self.wallets.iter_mut().find(|one| one.address == address) else {
            let name = name.map_or_else(|| self.unused_name(), str::to_owned);
            let wallet = Wallet { name, address, key };
            self.wallets.push(wallet.clone());
            return Ok((wallet, None));
        };
        if let Some(name) = name {
            if self.current.as_ref() == Some(&wallet.name) {
                self.current = Some(name.to_owned());
            }
            wallet.name = name.to_owned();
        }
        let replaced = key.and_then(|handle| wallet.key.replace(handle));
        Ok((wallet.clone(), replaced))
    }

    fn unused_name(&self) -> String {
        let mut number = 1;
        loop {
            let name = format!("wallet-{number}");
            if self.wallets.iter().all(|wallet| wallet.name != name) {
                return name;
            }
            number += 1;
        }
    }
}

fn is_valid_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    name.len() <= LONGEST_NAME
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(is_allowed)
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
    pub fn find(&self, name_or_address: &str) -> Result<Wallet> {
        self.index()?.find(name_or_address).cloned()
    }

    pub fn select(&self, name_or_address: &str) -> Result<Wallet> {
        self.state.update_json(INDEX, |index: &mut Index| {
            let wallet = index.find(name_or_address)?.clone();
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
        let has_passphrase = index.wallets.iter().any(|wallet| {
            wallet.address == address && wallet.protection() == Some(Protection::Passphrase)
        });
        let mut handle = None;
        if !has_passphrase || self.secret_store.can_have_passphrase(terminal) {
            let bytes = key.to_bytes();
            handle = Some(self.secret_store.put(&*bytes, Some(address), terminal)?);
        }
        let upsert = |index: &mut Index| index.upsert(address, name, handle);
        let (wallet, replaced) = self.state.update_json(INDEX, upsert)?;
        // An older file with the same key would undo the protection that it has now.
        if let Some(replaced) = replaced {
            self.secret_store.discard(replaced, terminal);
        }
        Ok(wallet)
    }

    /// Adds an address without a key. If its key is stored already, that stays.
    pub fn watch(&self, address: Address, name: Option<&str>) -> Result<Wallet> {
        let upsert = |index: &mut Index| index.upsert(address, name, None);
        let (wallet, _) = self.state.update_json(INDEX, upsert)?;
        Ok(wallet)
    }

    /// No other wallet becomes the current one in its place: that is for the user to say.
    pub fn remove(&self, address: Address, terminal: &dyn Terminal) -> Result<()> {
        let removed = self.state.update_json(INDEX, |index: &mut Index| {
            let wallet = index.find(&address.to_string())?.clone();
            index.wallets.retain(|other| other.address != address);
            index.current.take_if(|current| *current == wallet.name);
            Ok(wallet)
        })?;
        if let Some(handle) = removed.key {
            self.secret_store.discard(handle, terminal);
        }
        Ok(())
    }

    pub fn unlock(&self, wallet: &Wallet, terminal: &dyn Terminal) -> Result<Key> {
        let name = wallet.name.clone();
        let address = wallet.address;
        let Some(handle) = wallet.key else {
            return Err(WalletError::WatchOnly { name, address }.into());
        };
        let what = format!("the key of {address}");
        let bytes = self.secret_store.get(handle, &what, terminal)?;
        match Key::from_bytes(&bytes) {
            Some(key) if key.address() == address => Ok(key),
            _ => {
                let cause = format!("what is stored for {name} is not {what}");
                Err(self.state.damaged(INDEX, cause))
            }
        }
    }

    pub fn place(&self, wallet: &Wallet) -> Option<String> {
        wallet.key.map(|handle| self.secret_store.place(handle))
    }

    fn index(&self) -> Result<Index> {
        Ok(self.state.read_json(INDEX)?.unwrap_or_default())
    }
}
