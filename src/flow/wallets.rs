//! Which key signs, and adding and removing wallets.

use alloy::primitives::Address;

use super::{Task, permissions};
pub use crate::signer::KeySource;
use crate::signer::{self, Signer};
use crate::store::Session;
use crate::types::{Cause, Code, Error, Result, SmartAccount};
use crate::wallet::{Key, Wallet};

/// There is no key, or not the one that is needed.
#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error("no wallet is set")]
    NoKey,
    #[error("this was composed for {expected}, but the key is that of {owner}")]
    ComposedForOtherKey { expected: Address, owner: Address },
    #[error(
        "this was composed for {expected}, but the key is that of {owner}, and {smart} is {from}"
    )]
    ComposedForOtherAccount {
        expected: Address,
        owner: Address,
        smart: SmartAccount,
        from: Address,
    },
    #[error("it was sent from {from}, but the key is that of {owner}")]
    SentByOtherAccount { from: Address, owner: Address },
}

impl Cause for KeyError {
    fn code(&self) -> Code {
        match self {
            Self::NoKey => Code::NoWallet,
            Self::ComposedForOtherKey { .. }
            | Self::ComposedForOtherAccount { .. }
            | Self::SentByOtherAccount { .. } => Code::WrongKey,
        }
    }
}

/// The key from a flag or a variable; else the one that the npm client kept in this session; else
/// the current wallet.
pub fn current(task: &Task, session: Option<&Session>) -> Result<Option<KeySource>> {
    if let Some(key) = task.given_key()? {
        return Ok(Some(KeySource::Given(key)));
    }
    let vault = &task.engine.vault;
    let session_address = session.and_then(|session| session.wallet);
    let of_session = session_address.and_then(|address| vault.find(&address.to_string()).ok());
    Ok(of_session.or(vault.current()?).map(KeySource::Stored))
}

/// The signer for the current key. It is still locked.
pub(super) fn signer<'a>(task: &'a Task, session: &Session) -> Result<Box<dyn Signer + 'a>> {
    let source = current(task, Some(session))?.ok_or(KeyError::NoKey)?;
    Ok(signer::open(source, &task.engine.vault, &*task.terminal))
}

/// The account that this key signs for, if it is the one that the requests were composed for.
pub(super) async fn sender(
    task: &Task,
    owner: Address,
    chain_id: u64,
    composed_for: Option<Address>,
) -> Result<Address> {
    let from = task.account_of(owner, Some(chain_id)).await?;
    if let Some(permission) = task.permission()? {
        permissions::require_fit(permission, Some(from), Some(chain_id))?;
        permissions::require_owner(permission, composed_for)?;
        return Ok(from);
    }
    // A request names the account, and the option names its owner.
    let mismatch = match composed_for {
        Some(account) => (account != from).then_some(account),
        None => task.settings.public_key.filter(|given| *given != owner),
    };
    let Some(expected) = mismatch else {
        return Ok(from);
    };
    let error = match task.settings.sending.smart_account {
        Some(smart) => KeyError::ComposedForOtherAccount {
            expected,
            owner,
            smart,
            from,
        },
        None => KeyError::ComposedForOtherKey { expected, owner },
    };
    Err(error.into())
}

/// The owner, and the address of the smart account that the options name.
pub async fn smart_account(task: &Task) -> Result<(Address, Address)> {
    let session = task.session_or_blank()?;
    let owner = task.owner(&session)?.ok_or_else(Error::no_wallet)?;
    let account = task.account_of(owner, task.chain_id(&session)?).await?;
    Ok((owner, account))
}

/// Stores a key as the current wallet.
pub fn store(task: &Task, key: &Key, name: Option<&str>) -> Result<Wallet> {
    let wallet = task.engine.vault.add(key, name, &*task.terminal)?;
    select(task, &wallet.name)
}

pub fn watch(task: &Task, address: Address, name: Option<&str>) -> Result<Wallet> {
    let wallet = task.engine.vault.watch(address, name)?;
    select(task, &wallet.name)
}

/// Makes a wallet the current one, also for the session in hand.
pub fn select(task: &Task, name_or_address: &str) -> Result<Wallet> {
    let wallet = task.engine.vault.select(name_or_address)?;
    let is_other = |address: Address| address != wallet.address;
    if let Ok(Some(session)) = task.session()
        && (session.public_key.is_some_and(is_other) || session.wallet.is_some_and(is_other))
    {
        task.engine.sessions.update(session.number, |session| {
            session.public_key = None;
            session.wallet = None;
            Ok(())
        })?;
    }
    if let Ok(Some(key)) = task.given_key()
        && is_other(key.address())
    {
        let address = key.address();
        task.terminal.warn(&format!(
            "PRIVATE_KEY holds the key of {address}, which signs for as long as it is set."
        ));
    }
    Ok(wallet)
}

/// Without `confirmed`, a key is removed only after a yes on the terminal: aomi cannot know of
/// another copy.
pub fn remove(task: &Task, name_or_address: &str, confirmed: bool) -> Result<Wallet> {
    let wallet = task.engine.vault.find(name_or_address)?;
    if wallet.protection().is_some() && !confirmed {
        let risk = format!(
            "this may be the only copy of the key of {}, and without it its funds are lost",
            wallet.address
        );
        task.confirm(&risk, "Remove it?")?;
    }
    task.engine.vault.remove(wallet.address, &*task.terminal)?;
    Ok(wallet)
}
