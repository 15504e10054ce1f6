//! `aomi wallet`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::block_on;
use super::input::{read_path, read_secret};
use crate::chain::Contract;
use crate::flow::Task;
use crate::flow::stage::{self, Addition, Source};
use crate::flow::wallets::{self, Signer};
use crate::report::{Report, queueing};
use crate::types::{Code, Error, Result, Secret, parse_address};
use crate::wallet::{self, DEFAULT_PATH, Key, Wallet};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Store a private key and sign with it from now on
    Set {
        /// Leave it out to type it unseen or pipe it in: an argument stays in the shell's history
        key: Option<String>,
        /// What to call the wallet
        #[arg(long)]
        name: Option<String>,
    },
    /// Make a new key, store it and sign with it from now on
    New {
        /// What to call the wallet
        #[arg(long)]
        name: Option<String>,
    },
    /// Take over a keystore file, a seed phrase, or an address to watch
    Import(Import),
    /// Queue a change of the account's EIP-7702 code
    Delegate {
        /// Whose code the account runs
        code: Delegate,
    },
    /// Show the address that signs, or with --account that of its smart account
    Current,
    /// Show the stored wallets
    List,
    /// Sign with another stored wallet from now on
    Use {
        /// Its name or address
        wallet: String,
    },
    /// Remove a wallet and its key
    Remove {
        /// Its name or address
        wallet: String,
        /// Do not ask, although this may be the only copy of the key
        #[arg(short, long)]
        yes: bool,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Delegate {
    /// Simple7702Account
    Simple,
    /// MetaMask's stateless delegator
    Metamask,
    /// No code
    None,
}

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("source").required(true).args(["file", "keystore", "mnemonic", "watch"])))]
pub struct Import {
    /// The same as --keystore
    file: Option<PathBuf>,
    /// A version 3 keystore; its passphrase comes from --password-file, AOMI_PASSPHRASE or a prompt
    #[arg(long, value_name = "PATH")]
    keystore: Option<PathBuf>,
    /// A BIP-39 phrase, from stdin or a hidden prompt
    #[arg(long)]
    mnemonic: bool,
    /// An address without its key: enough to chat, simulate and export
    #[arg(long, value_name = "ADDRESS", alias = "address")]
    watch: Option<String>,
    /// The phrase's derivation path
    #[arg(long, default_value = DEFAULT_PATH, conflicts_with_all = ["file", "keystore", "watch"])]
    path: String,
    /// A file with the keystore's passphrase, or with the phrase's extra one; - is stdin
    #[arg(long, value_name = "PATH", conflicts_with = "watch")]
    password_file: Option<PathBuf>,
    /// What to call the wallet
    #[arg(long)]
    name: Option<String>,
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let wallet = match self {
            Self::Set { key, name } => {
                let text = match key.as_deref().filter(|key| *key != "-") {
                    Some(text) => Secret::new(text),
                    None => read_secret(task, "Private key")?,
                };
                wallets::store(task, &Key::parse(text.reveal())?, name.as_deref())?
            }
            Self::New { name } => {
                let wallet = wallets::store(task, &Key::random(), name.as_deref())?;
                task.terminal.note(
                    "This is the only copy of the key. Back it up before you fund the address.",
                );
                wallet
            }
            Self::Import(import) => import.run(task)?,
            Self::Use { wallet } => wallets::select(task, wallet)?,
            Self::Remove { wallet, yes } => {
                let wallet = wallets::remove(task, wallet, *yes)?;
                return Ok(Report::new(
                    format!("Removed {} ({})", wallet.name, wallet.address),
                    wallet_json(&wallet),
                ));
            }
            Self::Delegate { code } => {
                let role = match code {
                    Delegate::Simple => Some(Contract::SIMPLE_7702_ACCOUNT),
                    Delegate::Metamask => Some(Contract::METAMASK_DELEGATOR),
                    Delegate::None => None,
                };
                let addition = Addition {
                    source: Source::Delegation(role),
                    trusted: false,
                    description: None,
                };
                return Ok(queueing::staged(
                    task,
                    &block_on(stage::add(task, addition, None))?,
                ));
            }
            Self::Current => return current(task),
            Self::List => return list(task),
        };
        Ok(Report::new(
            format!(
                "Wallet set to {}\n{}",
                wallet.address,
                details(task, &wallet)
            ),
            wallet_json(&wallet),
        ))
    }
}

impl Import {
    fn run(&self, task: &Task) -> Result<Wallet> {
        if let Some(address) = &self.watch {
            return wallets::watch(task, parse_address(address)?, self.name.as_deref());
        }
        let from_file = self.password_file.as_deref().map(read_path).transpose()?;
        let passphrase =
            from_file.map(|(_, text)| Secret::new(text.lines().next().unwrap_or_default()));
        let key = match self.keystore.as_ref().or(self.file.as_ref()) {
            Some(path) => wallet::from_keystore(&read_path(path)?.1, || {
                match passphrase.or(task.engine.passphrase.clone()) {
                    Some(passphrase) => Ok(passphrase),
                    None if task.terminal.is_attended() => {
                        task.terminal.ask_hidden("Passphrase of that keystore: ")
                    }
                    None => Err(Error::new(
                        Code::KeyLocked,
                        "the keystore's passphrase is missing",
                        "Give --password-file, or set AOMI_PASSPHRASE.",
                    )),
                }
            })?,
            None => wallet::from_mnemonic(
                &read_secret(task, "Seed phrase")?,
                &self.path,
                passphrase.as_ref(),
            )?,
        };
        wallets::store(task, &key, self.name.as_deref())
    }
}

fn details(task: &Task, wallet: &Wallet) -> String {
    let place = task.engine.vault.place(wallet).map_or_else(
        || "none; it is watch-only".into(),
        |place| format!("in {place}"),
    );
    format!("   name: {}\n   key:  {place}", wallet.name)
}

fn wallet_json(wallet: &Wallet) -> Value {
    let protection = wallet
        .protection()
        .map_or(json!("watch-only"), |protection| json!(protection));
    json!({"address": wallet.address.to_string(), "name": wallet.name, "protection": protection})
}

fn current(task: &Task) -> Result<Report> {
    if let Some(smart) = task.settings.sending.smart_account {
        let (owner, address) = block_on(wallets::smart_account(task))?;
        let json = json!({"address": address.to_string(), "owner": owner.to_string(), "account": smart.kind, "salt": smart.salt.to_string()});
        return Ok(Report::new(
            format!(
                "{address}\n   account: {}, salt {}\n   owner:   {owner}",
                smart.kind, smart.salt
            ),
            json,
        ));
    }
    // A damaged session must not hide the wallet.
    Ok(
        match wallets::current(task, task.session().ok().flatten().as_ref())? {
            Some(Signer::Stored(wallet)) => Report::new(
                format!("{}\n{}", wallet.address, details(task, &wallet)),
                wallet_json(&wallet),
            ),
            Some(given) => {
                let address = given.address().to_string();
                Report::new(
                    format!("{address}\n   key:  from --private-key or PRIVATE_KEY"),
                    json!({"address": address}),
                )
            }
            None => Report::new(
                "No wallet set. Run `aomi wallet set`, `new` or `use`.",
                json!({"address": null}),
            ),
        },
    )
}

fn list(task: &Task) -> Result<Report> {
    let wallets = task.engine.vault.wallets()?;
    let current = task.engine.vault.current()?.map(|wallet| wallet.name);
    let mut lines = Vec::new();
    let mut entries = Vec::new();
    for wallet in &wallets {
        let is_current = current.as_ref() == Some(&wallet.name);
        let mut entry = wallet_json(wallet);
        let watched = if wallet.protection().is_none() {
            "  (watch-only)"
        } else {
            ""
        };
        lines.push(format!(
            "{} {}  {}{watched}",
            if is_current { '*' } else { ' ' },
            wallet.name,
            wallet.address
        ));
        entry["current"] = json!(is_current);
        entries.push(entry);
    }
    Ok(Report::new(
        if lines.is_empty() {
            "No wallets".into()
        } else {
            lines.join("\n")
        },
        json!({"wallets": entries}),
    ))
}
