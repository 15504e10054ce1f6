//! Permissions that are signed: looking at them, importing and revoking.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use alloy::primitives::Address;
use serde_json::Value;

use super::Task;
use super::error::PermissionUseError;
use super::stage::{self, Staged};
pub(super) use super::task::require_fit;
use crate::chain::Names;
use crate::simulate::signatures::{is_by_key, verify_by_code};
use crate::simulate::{Fork, permission_state};
use crate::standards::permissions::{Permission, PermissionState, Status};
use crate::types::{Code, Error, Payload, PermissionId, Proposal, Result, Untrusted};

pub struct StoredPermission {
    pub permission: Permission,
    /// What the chain says of it.
    pub state: Result<PermissionState>,
}

/// Refuses requests that were composed for another account than the one that granted it.
pub(super) fn require_owner(permission: &Permission, composed_for: Option<Address>) -> Result<()> {
    let owner = permission.terms.owner;
    if let Some(composed_for) = composed_for
        && composed_for != owner
    {
        let id = permission.id();
        return Err(PermissionUseError::ComposedForAnother {
            id,
            owner,
            composed_for,
        }
        .into());
    }
    Ok(())
}

pub async fn show(task: &Task, id: PermissionId) -> Result<(Permission, PermissionState)> {
    let permission = task.engine.permissions.get(id)?;
    let mut fork = open_fork(task, &permission).await?;
    let state = read_state(task, &mut fork, &permission).await?;
    Ok((permission, state))
}

/// The one that ends last comes first. A file or a chain that cannot be read hides no other.
pub async fn all(task: &Task) -> Result<Vec<StoredPermission>> {
    let mut forks = BTreeMap::new();
    let mut all = Vec::new();
    for id in task.engine.permissions.ids()? {
        let permission = match task.engine.permissions.get(id) {
            Ok(permission) => permission,
            Err(error) => {
                task.terminal.warn(&error.message);
                continue;
            }
        };
        let fork = match forks.entry(permission.chain_id) {
            Entry::Occupied(opened) => opened.into_mut(),
            Entry::Vacant(slot) => slot.insert(open_fork(task, &permission).await),
        };
        let state = match fork {
            Ok(fork) => read_state(task, fork, &permission).await,
            Err(error) => Err(error.clone()),
        };
        all.push(StoredPermission { permission, state });
    }
    all.sort_by_key(|stored| Reverse(stored.permission.terms.end));
    Ok(all)
}

/// Its owner may import it too, to revoke it from another machine.
pub async fn import(task: &Task, document: &Value) -> Result<(Permission, PermissionState)> {
    let permission =
        Permission::import(document).map_err(|error| error.with_code(Code::InvalidPermission))?;
    require_fit(&permission, None, task.given_chain()?)?;
    let mut fork = open_fork(task, &permission).await?;
    require_owners_signature(&mut fork, &permission).await?;

    let account = own_account(task, &permission).await?;
    if account != permission.terms.owner {
        require_fit(&permission, Some(account), None)?;
    }
    let state = read_state(task, &mut fork, &permission).await?;
    if let Some(reason) = why_ended(&state) {
        return Err(not_imported(format!("the grant {reason}")));
    }
    task.engine.permissions.put(&permission)?;
    Ok((permission, state))
}

async fn require_owners_signature(fork: &mut Fork, permission: &Permission) -> Result<()> {
    let owner = permission.terms.owner;
    let digest = permission.digest;
    let signature = &permission.signature;
    if is_by_key(owner, digest, signature) {
        return Ok(());
    }
    if verify_by_code(fork, owner, digest, signature)
        .await?
        .is_some()
    {
        return Ok(());
    }
    let chain = &fork.node.chain;
    Err(not_imported(format!(
        "the grant was altered: {owner} did not sign these terms for {chain}"
    )))
}

fn not_imported(message: String) -> Error {
    let advice = "It was not imported. Ask its owner for a new one.";
    Error::new(Code::InvalidPermission, message, advice)
}

pub async fn revoke(task: &Task, id: PermissionId) -> Result<Staged> {
    task.require_no_permission("be used to revoke one")?;
    let (permission, state) = show(task, id).await?;
    let account = own_account(task, &permission).await?;
    let Some(call) = permission.revocation(account) else {
        return Err(cannot_revoke(&permission, account).into());
    };
    if let Some(reason) = why_ended(&state) {
        return Err(Error::new(
            Code::InvalidPermission,
            format!("the permission {id} {reason}"),
            "There is nothing left to revoke.",
        ));
    }
    let agent = permission.terms.agent;
    let description = Untrusted::new(format!("Revoke the permission {id} of {agent}"));
    let payload = Payload::Call(call);
    let proposal = Proposal::new(permission.chain_id, Some(account), payload, description);
    let reply = "The agent can spend until this is mined.".to_owned();
    stage::queue_composed(task, reply, vec![proposal], &[])
}

fn cannot_revoke(permission: &Permission, account: Address) -> PermissionUseError {
    let id = permission.id();
    let owner = permission.terms.owner;
    if !permission.is_spend() {
        return PermissionUseError::OnlyOwnerRevokes { id, owner, account };
    }
    let agent = permission.terms.agent;
    PermissionUseError::OnlyOwnerOrAgentRevokes {
        id,
        owner,
        agent,
        account,
    }
}

/// Why it can never be used again. A dormant one can come back to life.
fn why_ended(state: &PermissionState) -> Option<String> {
    if state.status == Status::Dormant {
        return None;
    }
    state.trouble()
}

async fn open_fork(task: &Task, permission: &Permission) -> Result<Fork> {
    let node = task.networks()?.node(permission.chain_id)?;
    Fork::open(node).await
}

async fn read_state(
    task: &Task,
    fork: &mut Fork,
    permission: &Permission,
) -> Result<PermissionState> {
    let mut names = Names::new(fork.node.chain.clone());
    for (name, address) in &task.contacts()?.by_name {
        names.add(*address, name);
    }
    permission_state(fork, permission, &names).await
}

/// The key's own account, even where a permission is chosen to act for another.
async fn own_account(task: &Task, permission: &Permission) -> Result<Address> {
    let session = task.session_or_blank()?;
    let owner = task.owner(&session)?.ok_or_else(Error::no_wallet)?;
    task.account_of(owner, Some(permission.chain_id)).await
}
