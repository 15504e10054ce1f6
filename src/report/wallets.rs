//! Wallets, and the account that signs. No key is ever shown.

use alloy::primitives::Address;
use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, Fields, Report, marker, or_placeholder};
use crate::flow::Task;
use crate::flow::wallets::KeySource;
use crate::types::{AccountKind, SmartAccount};
use crate::wallet::{Protection, Wallet};

#[derive(Serialize, JsonSchema)]
struct WalletJson {
    /// The key's address.
    address: String,
    /// What the user calls it.
    name: String,
    /// `keyring`, `passphrase`, `file-permissions` or `watch-only`.
    protection: AsText<ProtectionJson>,
}

impl Fields for WalletJson {}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
enum ProtectionJson {
    WatchOnly,
    #[serde(untagged)]
    Stored(Protection),
}

impl From<&Wallet> for WalletJson {
    fn from(wallet: &Wallet) -> Self {
        let protection = match wallet.protection() {
            Some(protection) => ProtectionJson::Stored(protection),
            None => ProtectionJson::WatchOnly,
        };
        Self {
            address: wallet.address.to_string(),
            name: wallet.name.clone(),
            protection: AsText(protection),
        }
    }
}

/// The wallet that signs from now on.
pub fn selected(task: &Task, wallet: &Wallet) -> Report {
    let text = format!("Wallet set to {}", wallet_text(task, wallet));
    Report::new(text, WalletJson::from(wallet))
}

pub fn removed(wallet: &Wallet) -> Report {
    let text = format!("Removed {} ({})", wallet.name, wallet.address);
    Report::new(text, WalletJson::from(wallet))
}

fn wallet_text(task: &Task, wallet: &Wallet) -> String {
    let key = match task.engine.vault.place(wallet) {
        Some(place) => format!("in {place}"),
        None => "none; it is watch-only".into(),
    };
    let Wallet { address, name, .. } = wallet;
    format!("{address}\n   name: {name}\n   key:  {key}")
}

/// A signer that is not a stored wallet.
#[derive(Serialize, JsonSchema)]
struct AddressJson {
    /// Null where no wallet is set.
    address: Option<String>,
}

impl Fields for AddressJson {}

pub fn current(task: &Task, signer: Option<&KeySource>) -> Report {
    let Some(signer) = signer else {
        let text = "No wallet set. Run `aomi wallet set`, `new` or `use`.";
        return Report::new(text, AddressJson { address: None });
    };
    if let KeySource::Stored(wallet) = signer {
        return Report::new(wallet_text(task, wallet), WalletJson::from(wallet));
    }
    let address = signer.address();
    let text = format!("{address}\n   key:  from --private-key or PRIVATE_KEY");
    let address = Some(address.to_string());
    Report::new(text, AddressJson { address })
}

#[derive(Serialize, JsonSchema)]
struct SmartAccountJson {
    /// The smart account's, whether or not it is deployed.
    address: String,
    /// The key that owns it.
    owner: String,
    /// Its kind, as `--account` takes it.
    account: AsText<AccountKind>,
    /// Tells apart the accounts of one owner.
    salt: String,
}

impl Fields for SmartAccountJson {}

pub fn smart_account(account: SmartAccount, owner: Address, address: Address) -> Report {
    let SmartAccount { kind, salt } = account;
    let text = format!("{address}\n   account: {kind}, salt {salt}\n   owner:   {owner}");
    let json = SmartAccountJson {
        address: address.to_string(),
        owner: owner.to_string(),
        account: AsText(kind),
        salt: salt.to_string(),
    };
    Report::new(text, json)
}

#[derive(Serialize, JsonSchema)]
struct WalletsJson {
    /// Every stored wallet.
    wallets: Vec<ListedWalletJson>,
}

impl Fields for WalletsJson {}

#[derive(Serialize, JsonSchema)]
struct ListedWalletJson {
    #[serde(flatten)]
    wallet: WalletJson,
    /// Whether it is the one that signs.
    current: bool,
}

pub fn list(stored: &[Wallet], current: Option<&Wallet>) -> Report {
    let mut lines = Vec::new();
    let mut wallets = Vec::new();
    for wallet in stored {
        let is_current = current.is_some_and(|current| current.name == wallet.name);
        let mut line = format!("{} {}  {}", marker(is_current), wallet.name, wallet.address);
        if wallet.protection().is_none() {
            line += "  (watch-only)";
        }
        lines.push(line);
        wallets.push(ListedWalletJson {
            wallet: WalletJson::from(wallet),
            current: is_current,
        });
    }
    let text = or_placeholder(lines.join("\n"), "No wallets");
    Report::new(text, WalletsJson { wallets })
}
