//! `aomi wallet`.

use std::path::{Path, PathBuf};

use clap::ArgGroup;

use super::input::{read_secret, read_text};
use crate::chain::Contract;
use crate::flow::stage::{self, Addition, Source};
use crate::flow::{Task, wallets};
use crate::report::{self, Report, queueing};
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
#[command(group(
    ArgGroup::new("source").required(true).args(["file", "keystore", "mnemonic", "watch"])
))]
pub struct Import {
    /// The same as --keystore
    file: Option<PathBuf>,
    /// A version 3 keystore; its passphrase comes from --password-file, AOMI_PASSPHRASE or a
    /// prompt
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
        let selected = match self {
            Self::Set { key, name } => set(task, key.as_deref(), name.as_deref())?,
            Self::New { name } => generate(task, name.as_deref())?,
            Self::Import(import) => import.run(task)?,
            Self::Use { wallet } => wallets::select(task, wallet)?,
            Self::Remove { wallet, yes } => return remove(task, wallet, *yes),
            Self::Delegate { code } => return delegate(task, *code),
            Self::Current => return current(task),
            Self::List => return list(task),
        };
        Ok(report::wallets::selected(task, &selected))
    }
}

fn set(task: &Task, key: Option<&str>, name: Option<&str>) -> Result<Wallet> {
    let text = match key {
        None | Some("-") => read_secret(task, "Private key")?,
        Some(text) => Secret::new(text),
    };
    wallets::store(task, &Key::parse(text.reveal())?, name)
}

fn generate(task: &Task, name: Option<&str>) -> Result<Wallet> {
    let wallet = wallets::store(task, &Key::random(), name)?;
    let reminder = "This is the only copy of the key. Back it up before you fund the address.";
    task.terminal.note(reminder);
    Ok(wallet)
}

fn remove(task: &Task, name_or_address: &str, is_confirmed: bool) -> Result<Report> {
    let wallet = wallets::remove(task, name_or_address, is_confirmed)?;
    Ok(report::wallets::removed(&wallet))
}

fn delegate(task: &Task, code: Delegate) -> Result<Report> {
    let contract = match code {
        Delegate::Simple => Some(Contract::SIMPLE_7702_ACCOUNT),
        Delegate::Metamask => Some(Contract::METAMASK_DELEGATOR),
        Delegate::None => None,
    };
    let addition = Addition {
        source: Source::Delegation(contract),
        trusted: false,
        description: None,
    };
    let staged = task.block_on(stage::add(task, addition, None))?;
    Ok(queueing::staged(task, &staged))
}

fn current(task: &Task) -> Result<Report> {
    if let Some(account) = task.settings.sending.smart_account {
        let (owner, address) = task.block_on(wallets::smart_account(task))?;
        return Ok(report::wallets::smart_account(account, owner, address));
    }
    // A damaged session must not hide the wallet.
    let session = task.session().unwrap_or_default();
    let signer = wallets::current(task, session.as_ref())?;
    Ok(report::wallets::current(task, signer.as_ref()))
}

fn list(task: &Task) -> Result<Report> {
    let stored = task.engine.vault.wallets()?;
    let current = task.engine.vault.current()?;
    Ok(report::wallets::list(&stored, current.as_ref()))
}

impl Import {
    fn run(&self, task: &Task) -> Result<Wallet> {
        let name = self.name.as_deref();
        if let Some(address) = &self.watch {
            return wallets::watch(task, parse_address(address)?, name);
        }
        let passphrase = match &self.password_file {
            Some(path) => Some(first_line(path)?),
            None => None,
        };
        let key = if let Some(path) = self.keystore.as_ref().or(self.file.as_ref()) {
            let keystore = read_text(path)?;
            wallet::from_keystore(&keystore.text, || keystore_passphrase(task, passphrase))?
        } else {
            let phrase = read_secret(task, "Seed phrase")?;
            wallet::from_mnemonic(&phrase, &self.path, passphrase.as_ref())?
        };
        wallets::store(task, &key, name)
    }
}

fn first_line(path: &Path) -> Result<Secret> {
    let file = read_text(path)?;
    Ok(Secret::new(file.text.lines().next().unwrap_or_default()))
}

fn keystore_passphrase(task: &Task, from_file: Option<Secret>) -> Result<Secret> {
    if let Some(passphrase) = from_file.or(task.engine.passphrase.clone()) {
        return Ok(passphrase);
    }
    if task.terminal.is_attended() {
        return task.terminal.ask_hidden("Passphrase of that keystore: ");
    }
    Err(Error::new(
        Code::KeyLocked,
        "the keystore's passphrase is missing",
        "Give --password-file, or set AOMI_PASSPHRASE.",
    ))
}
