//! Who makes a batch's calls: the account itself, or an agent by the account's permission.

use alloy::primitives::Address;

use super::world::{Attempt, Run, World};
use super::{Fork, FrameKind};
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
        let Self::Agent(permission) = self else {
            return requests
                .iter()
                .map(|request| Ok(vec![request.require_call()?.clone()]))
                .collect();
        };
        let needs_approval = fork
            .run(|world| Ok(permission.needs_approval(world)))
            .await?;
        let redeem = |(index, request): (usize, &Request)| {
            permission
                .redeem(request.require_call()?, needs_approval && index == 0)
                .ok_or_else(|| {
                    Error::new(
                        Code::SimulationFailed,
                        format!("{} is outside the permission", request.id),
                        "Nothing was signed.",
                    )
                })
        };
        requests.iter().enumerate().map(redeem).collect()
    }

    /// Runs one request, with each of the sender's calls as a plain transaction.
    pub(super) fn perform(
        self,
        world: &mut World<'_>,
        request: &Request,
        names: &Names,
    ) -> Result<Run> {
        let call = request.require_call()?;
        let sender = self.sender();
        let Self::Agent(permission) = self else {
            let delegation = request.delegation().map(|code| (sender, code));
            return world.transact(&Attempt {
                delegation,
                ..world.attempt(sender, call)
            });
        };
        if request.delegation().is_some() {
            let cause = format!(
                "{} changes an account's code, which no permission can",
                request.id
            );
            return Err(Error::new(
                Code::Usage,
                cause,
                "Leave --permission out, and unset AOMI_PERMISSION.",
            ));
        }
        let mut before = world.clone();
        let calls = permission.redeem(call, permission.needs_approval(world));
        let mut whole = Run {
            failure: calls
                .is_none()
                .then(|| Untrusted::new("its manager has no such function")),
            ..Run::default()
        };
        for own in calls.iter().flatten() {
            let run = world.transact(&world.attempt(sender, own))?;
            whole.gas_used += run.gas_used;
            whole.frames.extend(run.frames);
            whole.failure = run.failure;
            if whole.failure.is_some() && !world.has_guessed() {
                break;
            }
        }
        // The manager does not look at what a token returns.
        let made = whole.frames.iter().find(|frame| {
            (frame.from, frame.kind) == (self.account(), FrameKind::Call) && frame.call() == *call
        });
        let has_code = !world.code(call.to).is_empty();
        whole.failure = whole
            .failure
            .or_else(|| erc20::silent_failure(call, has_code, &made?.output));
        if let Some(reason) = whole.failure.as_ref().filter(|_| !world.has_guessed()) {
            let objection = standing_in(&mut before, permission, names)
                .ok()
                .and_then(|standing| permission.objection(registry().decoders(), &standing, call));
            whole.failure = objection
                .map(|why| Untrusted::new(format!("{why} ({reason})")))
                .or(whole.failure);
        }
        Ok(whole)
    }
}

/// As of the next block.
pub async fn permission_state(
    fork: &mut Fork,
    permission: &Permission,
    names: &Names,
) -> Result<PermissionState> {
    fork.run(|world| standing_in(world, permission, names))
        .await
}

fn standing_in(
    world: &mut World<'_>,
    permission: &Permission,
    names: &Names,
) -> Result<PermissionState> {
    let mut names = names.clone();
    let now = world.time();
    permission
        .terms
        .budgets
        .iter()
        .for_each(|budget| names.add_token(world.token(budget.asset)));
    permission.standing(world, now, names)
}
