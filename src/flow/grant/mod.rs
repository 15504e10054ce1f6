//! Granting a permission: from arguments or an ERC-7715 request to typed data in the queue.

mod expiry;
mod terms;

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::Address;
use alloy::sol_types::SolCall;

use self::expiry::CLOCK_MARGIN;
pub use self::terms::GrantArguments;
use super::Task;
use super::error::GrantError;
use super::stage::{self, Staged};
use crate::chain::{Chain, Contract, Names, Node, TokenRef};
use crate::protocols::registry;
use crate::simulate::Fork;
use crate::standards::permissions::{Permission, Terms, addOwnerAddressCall, isOwnerAddressCall};
use crate::types::{
    AccountKind, Call, Code, Error, FollowUp, Payload, PermissionId, Proposal, Result, Untrusted,
};

pub async fn grant(task: &Task, arguments: &GrantArguments) -> Result<(PermissionId, Staged)> {
    task.require_no_permission("be passed on")?;
    let session = task.session_or_blank()?;
    let requested_chain = requested_chain(task, arguments)?;
    let own_chain = task.chain_id(&session)?;
    let node = task
        .networks()?
        .node_or_default(requested_chain.or(own_chain))
        .await?;
    let mut fork = Fork::open(node.clone()).await?;
    let owner = task.account(&session, Some(node.chain.id)).await?;
    let owner = owner.ok_or_else(Error::no_wallet)?;

    let now = fork
        .head
        .timestamp
        .max(fork.time().saturating_sub(CLOCK_MARGIN));
    let terms = terms::read(task, &node, arguments, owner, now).await?;
    require_unlisted_agent(&node.chain, terms.agent)?;
    let permission = permission_for_account(task, node.chain.id, &terms)?;

    let mut proposals = Vec::new();
    if let Some(setup) = prepare_enforcement(&mut fork, &permission, owner).await? {
        proposals.push(setup);
    }
    proposals.push(grant_proposal(&node, &permission, &terms).await?);

    let id = permission.id();
    let reply =
        format!("Once it is signed, `aomi permission export {id}` prints it for the agent.");
    // An agent that only a file names is not named by the user.
    let named = match arguments.to {
        Some(_) => vec![terms.agent],
        None => Vec::new(),
    };
    let staged = stage::queue_composed(task, reply, proposals, &named)?;
    Ok((id, staged))
}

/// The chain of the ERC-7715 request, if there is one. The options must agree with it.
fn requested_chain(task: &Task, arguments: &GrantArguments) -> Result<Option<u64>> {
    let requested_chain = arguments.request.as_ref().map(|request| request.chain_id);
    if let Some(given) = task.given_chain()?
        && let Some(requested) = requested_chain
        && given != requested
    {
        return Err(GrantError::RequestForOtherChain { requested, given }.into());
    }
    Ok(requested_chain)
}

fn require_unlisted_agent(chain: &Chain, agent: Address) -> Result<()> {
    if chain.name_of(agent).is_none() {
        return Ok(());
    }
    Err(Error::input(
        format!(
            "{} is a token or a protocol, and no agent",
            chain.label(agent)
        ),
        "Nothing was queued. Give the address of the agent's own key.",
    ))
}

/// Each kind of account has its own kind of permission.
fn permission_for_account(task: &Task, chain_id: u64, terms: &Terms) -> Result<Permission> {
    let Some(smart_account) = task.settings.sending.smart_account else {
        return Permission::delegation(chain_id, terms);
    };
    match smart_account.kind {
        AccountKind::Coinbase => Permission::spend(chain_id, terms),
        kind => Err(GrantError::UnsupportedAccount(kind).into()),
    }
}

/// Checks that the chain and the account can carry out the permission. Returns the call that the
/// account needs first, if it needs one.
async fn prepare_enforcement(
    fork: &mut Fork,
    permission: &Permission,
    owner: Address,
) -> Result<Option<Proposal>> {
    let chain = fork.node.chain.clone();
    let (manager_role, contracts) = permission.contracts();
    let manager = chain.contract(manager_role)?;
    for contract in contracts {
        require_code(fork, contract).await?;
    }
    if !permission.is_spend() {
        require_delegator(fork, owner).await?;
        return Ok(None);
    }

    let is_owner = fork
        .read(owner, &isOwnerAddressCall { owner: manager })
        .await?;
    if is_owner == Some(true) {
        return Ok(None);
    }
    let calldata = addOwnerAddressCall { owner: manager }.abi_encode();
    let payload = Payload::Call(Call::new(owner, calldata));
    let description = Untrusted::new(format!(
        "Make the {manager_role} an owner, so that it can carry out permissions"
    ));
    Ok(Some(Proposal::new(
        chain.id,
        Some(owner),
        payload,
        description,
    )))
}

async fn require_code(fork: &mut Fork, contract: Address) -> Result<()> {
    if !fork.code(contract).await?.is_empty() {
        return Ok(());
    }
    let chain = &fork.node.chain;
    let label = chain.label(contract);
    Err(Error::new(
        Code::Unsupported,
        format!("{label} has no code on {chain}, so nothing would enforce this grant"),
        "Nothing was queued. Use a chain that has it.",
    ))
}

async fn require_delegator(fork: &mut Fork, owner: Address) -> Result<()> {
    let delegator = fork.node.chain.contract(Contract::METAMASK_DELEGATOR)?;
    let designator = [
        EIP7702_DELEGATION_DESIGNATOR.as_slice(),
        delegator.as_slice(),
    ]
    .concat();
    if fork.code(owner).await? == designator {
        return Ok(());
    }
    let chain = fork.node.chain.to_string();
    Err(GrantError::NotDelegated { owner, chain }.into())
}

/// The typed data whose signature is the grant.
async fn grant_proposal(node: &Node, permission: &Permission, terms: &Terms) -> Result<Proposal> {
    let mut names = Names::new(node.chain.clone());
    for budget in &terms.budgets {
        if let Some(address) = budget.asset.address() {
            names.add_token(TokenRef::Address(address).resolve(node).await?);
        }
    }
    let allowed = permission.terms.describe(registry().decoders(), &names);
    let description = Untrusted::new(format!("Let {} {allowed}", terms.agent));
    let payload = Payload::TypedData(permission.document());
    Ok(Proposal {
        follow_up: Some(FollowUp::KeepPermission),
        ..Proposal::new(node.chain.id, Some(terms.owner), payload, description)
    })
}
