//! Which key signs, and adding and removing wallets.

use alloy::primitives::Address;

use super::Task;
use crate::store::Session;
use crate::types::{Code, Error, Result};
use crate::wallet::{Key, Wallet};

/// A key whose address is known. A stored one stays locked until it is needed.
pub enum Signer {
    Given(Key),
    Stored(Wallet),
}

impl Signer {
    pub fn address(&self) -> Address {
        match self {
            Self::Given(key) => key.address(),
            Self::Stored(wallet) => wallet.address,
        }
    }

    pub(super) fn unlock(self, task: &Task) -> Result<Key> {
        match self {
            Self::Given(key) => Ok(key),
            Self::Stored(wallet) => task.engine.vault.unlock(&wallet, &*task.terminal),
        }
    }
}

/// The key from a flag or a variable; else the one that the npm client kept in this session; else the current wallet.
pub fn current(task: &Task, session: Option<&Session>) -> Result<Option<Signer>> {
    if let Some(key) = task.given_key()? {
        return Ok(Some(Signer::Given(key)));
    }
    let own = session
        .and_then(|session| session.wallet)
        .and_then(|address| task.engine.vault.find(&address.to_string()).ok());
    Ok(own.or(task.engine.vault.current()?).map(Signer::Stored))
}

pub(super) fn signer(task: &Task, session: &Session) -> Result<Signer> {
    current(task, Some(session))?.ok_or_else(|| {
        Error::no_wallet().with_hint(
            "Signing needs a key: run `aomi wallet set` or `aomi wallet new`, or set PRIVATE_KEY.",
        )
    })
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
        super::permissions::require_fit(permission, Some(from), Some(chain_id))?;
        return super::permissions::require_owner(permission, composed_for).map(|()| from);
    }
    let other = composed_for.map_or(
        task.settings.public_key.filter(|given| *given != owner),
        |one| (one != from).then_some(one),
    );
    let Some(expected) = other else {
        return Ok(from);
    };
    let whose = task
        .settings
        .sending
        .smart_account
        .map(|smart| format!(", and {smart} is {from}"))
        .unwrap_or_default();
    Err(Error::new(
        Code::WrongKey,
        format!("this was composed for {expected}, but the key is that of {owner}{whose}"),
        "Nothing was signed. Switch keys with `aomi wallet use` or PRIVATE_KEY, give the --account, --salt or --permission that it \
         was composed with, or ask again for this account.",
    ))
}

/// The owner, and the address of its smart account from `--account`.
pub async fn smart_account(task: &Task) -> Result<(Address, Address)> {
    let session = task.session_or_blank()?;
    let owner = task.owner(&session)?.ok_or_else(Error::no_wallet)?;
    Ok((
        owner,
        task.account_of(owner, task.chain_id(&session)?).await?,
    ))
}

/// Stores a key as the current wallet.
pub fn store(task: &Task, key: &Key, name: Option<&str>) -> Result<Wallet> {
    select(
        task,
        &task.engine.vault.add(key, name, &*task.terminal)?.name,
    )
}

pub fn watch(task: &Task, address: Address, name: Option<&str>) -> Result<Wallet> {
    select(task, &task.engine.vault.watch(address, name)?.name)
}

/// Makes a wallet the current one, also for the session in hand.
pub fn select(task: &Task, word: &str) -> Result<Wallet> {
    let wallet = task.engine.vault.select(word)?;
    let is_pinned = |session: &Session| {
        [session.public_key, session.wallet]
            .iter()
            .flatten()
            .any(|address| *address != wallet.address)
    };
    if let Some(session) = task.session().ok().flatten().filter(is_pinned) {
        task.engine.sessions.update(session.number, |session| {
            (session.public_key, session.wallet) = (None, None);
            Ok(())
        })?;
    }
    if let Some(key) = task
        .given_key()
        .ok()
        .flatten()
        .filter(|key| key.address() != wallet.address)
    {
        let address = key.address();
        task.terminal.warn(&format!(
            "PRIVATE_KEY holds the key of {address}, which signs for as long as it is set."
        ));
    }
    Ok(wallet)
}

/// Without `confirmed`, a key is removed only after a yes on the terminal: aomi cannot know of another copy.
pub fn remove(task: &Task, word: &str, confirmed: bool) -> Result<Wallet> {
    let wallet = task.engine.vault.find(word)?;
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
