//! Permissions that are signed: looking at them, importing and revoking.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use alloy::primitives::Address;
use serde_json::Value;

use super::Task;
use super::stage::{self, Staged};
use crate::chain::Names;
use crate::simulate::signatures::{is_by_key, verify_by_code};
use crate::simulate::{Fork, standing};
use crate::standards::permissions::{Permission, PermissionState, Status};
use crate::types::{Code, Error, Payload, PermissionId, Proposal, Result, Untrusted};

pub struct StoredPermission {
    pub permission: Permission,
    pub state: Result<PermissionState>,
}

/// Refuses a permission that is for another chain, or for another account than `sender`.
pub(super) fn require_fit(
    permission: &Permission,
    sender: Option<Address>,
    chain_id: Option<u64>,
) -> Result<()> {
    let id = permission.id();
    let agent = permission.terms.agent;
    if let Some(other) = chain_id.filter(|chain_id| *chain_id != permission.chain_id) {
        let cause = format!(
            "the permission {id} is for chain {}, and this is for chain {other}",
            permission.chain_id
        );
        return Err(Error::new(
            Code::WrongChain,
            cause,
            "A grant holds on one chain. Use that one, or ask for another grant.",
        ));
    }
    match sender.filter(|sender| *sender != agent) {
        Some(other) => Err(Error::new(
            Code::WrongKey,
            format!("the permission {id} was granted to {agent}, and your account is {other}"),
            "Switch keys with `aomi wallet use` or PRIVATE_KEY, or ask for a grant to this account.",
        )),
        None => Ok(()),
    }
}

/// Refuses requests that were composed for another account than the one that granted it.
pub(super) fn require_owner(permission: &Permission, composed_for: Option<Address>) -> Result<()> {
    let id = permission.id();
    let owner = permission.terms.owner;
    match composed_for.filter(|other| *other != owner) {
        Some(other) => Err(Error::new(
            Code::WrongKey,
            format!("this was composed for {other}, but the permission {id} acts for {owner}"),
            "Nothing was signed. Leave out --permission and AOMI_PERMISSION, or ask again with it.",
        )),
        None => Ok(()),
    }
}

async fn open(task: &Task, permission: &Permission) -> Result<Fork> {
    Fork::open(task.networks()?.node(permission.chain_id)?).await
}

async fn look(task: &Task, fork: &mut Fork, permission: &Permission) -> Result<PermissionState> {
    let mut names = Names::new(fork.node.chain.clone());
    task.contacts()?
        .by_name
        .iter()
        .for_each(|(name, address)| names.add(*address, name));
    standing(fork, permission, &names).await
}

pub async fn show(task: &Task, id: PermissionId) -> Result<(Permission, PermissionState)> {
    let permission = task.engine.permissions.get(id)?;
    let standing = look(task, &mut open(task, &permission).await?, &permission).await?;
    Ok((permission, standing))
}

/// A file or a chain that cannot be read hides no other permission.
pub async fn all(task: &Task) -> Result<Vec<StoredPermission>> {
    let mut forks = BTreeMap::new();
    let mut listed = Vec::new();
    for id in task.engine.permissions.ids()? {
        let Ok(permission) = task
            .engine
            .permissions
            .get(id)
            .inspect_err(|error| task.terminal.warn(&error.message))
        else {
            continue;
        };
        let fork = match forks.entry(permission.chain_id) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(open(task, &permission).await),
        };
        let standing = match fork {
            Ok(fork) => look(task, fork, &permission).await,
            Err(error) => Err(error.clone()),
        };
        listed.push(StoredPermission {
            permission,
            state: standing,
        });
    }
    listed.sort_by_key(|one| std::cmp::Reverse(one.permission.terms.end));
    Ok(listed)
}

/// The key's own account, whatever `--permission` says.
async fn own_account(task: &Task, permission: &Permission) -> Result<Address> {
    let key = task
        .owner(&task.session_or_blank()?)?
        .ok_or_else(Error::no_wallet)?;
    task.account_of(key, Some(permission.chain_id)).await
}

/// Its owner may import it too, to revoke it from another machine.
pub async fn import(task: &Task, document: &Value) -> Result<(Permission, PermissionState)> {
    let permission =
        Permission::import(document).map_err(|error| error.with_code(Code::InvalidPermission))?;
    let Permission {
        terms,
        digest,
        signature,
        ..
    } = &permission;
    require_fit(&permission, None, task.given_chain()?)?;
    let mut fork = open(task, &permission).await?;
    let refuse = |cause: String| {
        Err(Error::new(
            Code::InvalidPermission,
            cause,
            "It was not imported. Ask its owner for a new one.",
        ))
    };
    if !is_by_key(terms.owner, *digest, signature)
        && verify_by_code(&mut fork, terms.owner, *digest, signature)
            .await?
            .is_none()
    {
        return refuse(format!(
            "the grant was altered: {} did not sign these terms for {}",
            terms.owner, fork.node.chain
        ));
    }
    require_fit(
        &permission,
        Some(own_account(task, &permission).await?).filter(|own| *own != terms.owner),
        None,
    )?;
    let standing = look(task, &mut fork, &permission).await?;
    if let Some(trouble) = standing
        .trouble()
        .filter(|_| standing.status != Status::Dormant)
    {
        return refuse(format!("the grant {trouble}"));
    }
    task.engine.permissions.put(&permission)?;
    Ok((permission, standing))
}

pub async fn revoke(task: &Task, id: PermissionId) -> Result<Staged> {
    task.require_no_permission("be used to revoke one")?;
    let (permission, standing) = show(task, id).await?;
    let account = own_account(task, &permission).await?;
    let terms = &permission.terms;
    let call = permission.revocation(account).ok_or_else(|| {
        let (also, hint) = match permission.is_spend() {
            true => (
                format!(" or {}", terms.agent),
                "Use the agent's key, or the owner's with --account coinbase.",
            ),
            false => (String::new(), "Use the owner's key."),
        };
        Error::new(
            Code::WrongKey,
            format!(
                "only {}{also} can revoke {id}, and your account is {account}",
                terms.owner
            ),
            hint,
        )
    })?;
    if let Some(trouble) = standing
        .trouble()
        .filter(|_| standing.status != Status::Dormant)
    {
        return Err(Error::new(
            Code::InvalidPermission,
            format!("the permission {id} {trouble}"),
            "There is nothing left to revoke.",
        ));
    }
    let what = Untrusted::new(format!("Revoke the permission {id} of {}", terms.agent));
    let proposal = Proposal::new(
        permission.chain_id,
        Some(account),
        Payload::Call(call),
        what,
    );
    stage::own(
        task,
        "The agent can spend until this is mined.".into(),
        vec![proposal],
        &[],
    )
}

// TEMPORARY
pub struct Listed {
    pub permission: Permission,
    pub standing: Result<PermissionState>,
}

// TEMPORARY
pub async fn list(task: &Task) -> Result<Vec<Listed>> {
    let all = all(task).await?.into_iter();
    Ok(all
        .map(|one| Listed {
            permission: one.permission,
            standing: one.state,
        })
        .collect())
}
