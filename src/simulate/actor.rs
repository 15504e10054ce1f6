//! Who makes a batch's calls: the account itself, or an agent by the account's permission.

use alloy::primitives::Address;

use super::error::SimulationError;
use super::fork::Fork;
use super::frame::Frame;
use super::world::{TxResult, UnsignedAuthorization, UnsignedTx, World};
use crate::chain::Names;
use crate::protocols::registry;
use crate::standards::erc20;
use crate::standards::permissions::{Permission, PermissionState};
use crate::types::{Call, Code, Error, Request, Result, Untrusted};

#[derive(Clone, Copy)]
pub enum Actor<'a> {
    Account(Address),
    Agent(&'a Permission),
}

impl<'a> Actor<'a> {
    pub fn new(sender: Address, permission: Option<&'a Permission>) -> Self {
        permission.map_or(Self::Account(sender), Self::Agent)
    }

    /// Whose funds move.
    pub fn account(self) -> Address {
        match self {
            Self::Account(account) => account,
            Self::Agent(permission) => permission.terms.owner,
        }
    }

    /// Who sends, and pays the gas.
    pub fn sender(self) -> Address {
        match self {
            Self::Account(account) => account,
            Self::Agent(permission) => permission.terms.agent,
        }
    }

    /// The sender's calls for each request.
    pub async fn calls(self, fork: &mut Fork, requests: &[Request]) -> Result<Vec<Vec<Call>>> {
        let mut calls = Vec::new();
        let Self::Agent(permission) = self else {
            for request in requests {
                calls.push(vec![request.require_call()?.clone()]);
            }
            return Ok(calls);
        };
        let mut needs_approval = fork
            .run(|world| Ok(permission.needs_approval(world)))
            .await?;
        for request in requests {
            let Some(redemption) = permission.redeem(request.require_call()?, needs_approval)
            else {
                return Err(Error::new(
                    Code::SimulationFailed,
                    format!("{} is outside the permission", request.id),
                    "Nothing was signed.",
                ));
            };
            calls.push(redemption);
            needs_approval = false;
        }
        Ok(calls)
    }

    /// Runs one request, with each of the sender's calls as a plain transaction.
    pub(super) fn run_request(
        self,
        world: &mut World<'_>,
        request: &Request,
        names: &Names,
    ) -> Result<TxResult> {
        let call = request.require_call()?;
        match self {
            Self::Account(account) => world.transact(&UnsignedTx {
                authorization: UnsignedAuthorization::setting(account, request.delegation()),
                ..world.plain_tx(account, call)
            }),
            Self::Agent(_) if request.delegation().is_some() => {
                Err(SimulationError::DelegationUnderPermission { id: request.id }.into())
            }
            Self::Agent(permission) => run_by_permission(world, permission, call, names),
        }
    }
}

/// Runs the owner's `call` through the permission's manager.
fn run_by_permission(
    world: &mut World<'_>,
    permission: &Permission,
    call: &Call,
    names: &Names,
) -> Result<TxResult> {
    let mut before = world.clone();
    let mut result = redeem(world, permission, call)?;
    let target_has_code = world.has_code(call.to);
    // The manager does not look at what a token returns.
    if result.failure.is_none()
        && let Some(frame) = frame_of(&result.frames, permission.terms.owner, call)
    {
        result.failure = erc20::silent_failure(call, target_has_code, &frame.output);
    }
    // The terms often explain a failure better than the manager's revert does.
    if let Some(reason) = &result.failure
        && !world.has_guessed()
        && let Ok(state) = read_permission_state(&mut before, permission, names)
        && let Some(objection) = permission.objection(registry().decoders(), &state, call)
    {
        result.failure = Some(Untrusted::new(format!("{objection} ({reason})")));
    }
    Ok(result)
}

/// Sends the agent's transactions for one call, and gives them as one result.
fn redeem(world: &mut World<'_>, permission: &Permission, call: &Call) -> Result<TxResult> {
    let needs_approval = permission.needs_approval(world);
    let Some(agent_calls) = permission.redeem(call, needs_approval) else {
        return Ok(TxResult::rejected("its manager has no such function"));
    };
    let mut combined = TxResult::default();
    for agent_call in &agent_calls {
        let result = world.send(permission.terms.agent, agent_call)?;
        combined.gas_used += result.gas_used;
        combined.frames.extend(result.frames);
        combined.failure = result.failure;
        if combined.failure.is_some() && !world.has_guessed() {
            break;
        }
    }
    Ok(combined)
}

/// The frame in which the owner's account makes the call.
fn frame_of<'f>(frames: &'f [Frame], owner: Address, call: &Call) -> Option<&'f Frame> {
    frames
        .iter()
        .find(|frame| frame.is_call_by(owner) && frame.call() == *call)
}

/// The permission's status and what is left of its budgets, as of the next block.
pub async fn permission_state(
    fork: &mut Fork,
    permission: &Permission,
    names: &Names,
) -> Result<PermissionState> {
    fork.run(|world| read_permission_state(world, permission, names))
        .await
}

fn read_permission_state(
    world: &mut World<'_>,
    permission: &Permission,
    names: &Names,
) -> Result<PermissionState> {
    let mut names = names.clone();
    for budget in &permission.terms.budgets {
        names.add_token(world.token(budget.asset));
    }
    let now = world.time();
    permission.read_state(world, now, names)
}
