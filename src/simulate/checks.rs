//! The balance checks that an account's batch carries: their calls, and their part in a rehearsal.
//!
//! Only the account can reset one of its checks, and only by the check's hash. That hash is drawn
//! at random after the requests were composed, so no request's calldata holds it, on any path that
//! the calls may take. A batch in which the account calls an enforcer at all is refused.

use alloy::primitives::{Address, B256, I256, U256};

use super::change::Change;
use super::effects::Effects;
use super::evidence::Evidence;
use super::fork::Fork;
use super::frame::Frame;
use super::world::World;
use crate::chain::Chain;
use crate::standards::balance_checks::{self, ENFORCERS};
use crate::standards::nft;
use crate::types::{BalanceCheck, Call, Cause, CheckedBalance, Code, Result};

#[derive(Debug, thiserror::Error)]
pub enum CheckError {
    #[error("{ids} failed a balance check when run as it would be sent: {requirement}")]
    Unmet { ids: String, requirement: String },
    #[error("{ids} calls {enforcer}, and so could undo the checks that protect it")]
    Reached { ids: String, enforcer: String },
    #[error("{enforcer} has no code, so it would check nothing")]
    NoCode { enforcer: String },
    #[error("the account did not run the balance checks of {ids}")]
    NotRun { ids: String },
}

impl Cause for CheckError {
    fn code(&self) -> Code {
        match self {
            Self::Unmet { .. } | Self::Reached { .. } => Code::Refused,
            Self::NotRun { .. } => Code::SimulationFailed,
            Self::NoCode { .. } => Code::Unsupported,
        }
    }
}

/// The checks that a batch is to carry.
#[derive(Clone, Copy)]
pub struct WantedChecks<'a> {
    pub checks: &'a [BalanceCheck],
    /// The batch's first simulation.
    pub simulated: &'a Evidence,
}

/// A check, with the calls that make it.
#[derive(Clone, Debug)]
pub struct CarriedCheck {
    pub check: BalanceCheck,
    /// `None` for a token that the batch deploys. It cannot be asked for a balance yet, and without
    /// a `beforeHook` the enforcer counts from zero.
    pub before: Option<Call>,
    pub after: Call,
    /// The enforcer's slots under the check's hash.
    slots: [U256; 2],
}

impl WantedChecks<'_> {
    /// The calls for each check, which is made tighter where the enforcer could not take it as it
    /// is. `gas_money` is at least what the sender pays in advance, in wei.
    pub async fn carry(self, fork: &mut Fork, gas_money: U256) -> Result<Vec<CarriedCheck>> {
        let mut carried = Vec::new();
        for check in self.checks {
            let hash = B256::random();
            let one = fork.run(|world| self.carry_one(world, check, hash, gas_money));
            carried.push(one.await?);
        }
        Ok(carried)
    }

    fn carry_one(
        self,
        world: &mut World<'_>,
        wanted: &BalanceCheck,
        hash: B256,
        gas_money: U256,
    ) -> Result<CarriedCheck> {
        let sender = self.simulated.sender;
        let mut check = *wanted;
        if check.least_change.is_negative() {
            let pays_gas = check.balance == CheckedBalance::Native && check.holder == sender;
            let set_aside = if pays_gas { gas_money } else { U256::ZERO };
            let simulated = net_change(&self.simulated.overall, &check);
            let lowest = lowest_checkable(balance(world, &check), set_aside, simulated);
            check.least_change = check.least_change.max(lowest);
        }

        let role = balance_checks::enforcer_of(check.balance);
        let enforcer = world.chain.contract(role)?;
        let exists = match check.balance.asset().address() {
            Some(token) => world.has_code(token),
            None => true,
        };
        let before = Call::new(enforcer, balance_checks::before_hook(&check, hash));
        Ok(CarriedCheck {
            check,
            before: exists.then_some(before),
            after: Call::new(enforcer, balance_checks::after_hook(&check, hash)),
            slots: balance_checks::slots(&check, sender, hash),
        })
    }
}

impl CarriedCheck {
    fn calls(&self) -> impl Iterator<Item = &Call> {
        self.before.iter().chain([&self.after])
    }
}

impl Effects {
    /// Whether these effects would pass the check.
    pub fn meet(&self, check: &BalanceCheck) -> bool {
        net_change(self, check) >= check.least_change
    }
}

/// Whether the chain has every enforcer.
pub(super) fn are_deployed(world: &mut World<'_>) -> bool {
    let mut deployed = 0;
    // None is skipped, so that one round trip fetches them all.
    for role in ENFORCERS {
        if let Ok(enforcer) = world.chain.contract(role)
            && world.has_code(enforcer)
        {
            deployed += 1;
        }
    }
    deployed == ENFORCERS.len()
}

/// Readies the world for a batch with these checks.
pub(super) fn prepare(world: &mut World<'_>, checks: &[CarriedCheck]) -> Result<()> {
    for carried in checks {
        let enforcer = carried.after.to;
        // A call to an address without code succeeds.
        if !world.has_code(enforcer) {
            let enforcer = world.chain.label(enforcer);
            return Err(CheckError::NoCode { enforcer }.into());
        }
        // The hash is new, so no node has to be asked.
        for slot in carried.slots {
            world.clear_slot(enforcer, slot);
        }
    }
    Ok(())
}

/// Takes the checks' own frames out of a batch that passed, and gives the gas that they used.
pub(super) fn remove_frames(
    frames: &mut Vec<Frame>,
    checks: &[CarriedCheck],
    sender: Address,
) -> Option<u64> {
    let mut gas = 0_u64;
    for call in checks.iter().flat_map(CarriedCheck::calls) {
        let start = frames
            .iter()
            .position(|frame| frame.is_call_by(sender) && !frame.undone && is_call(frame, call))?;
        let hook = &frames[start];
        gas = gas.saturating_add(hook.gas_used);
        let later = frames.iter().skip(start + 1);
        let inner = later.take_while(|frame| frame.depth > hook.depth).count();
        frames.drain(start..=start + inner);
    }
    Some(gas)
}

/// An enforcer that the sender calls, or tries to, other than for its checks. Another contract's
/// calls reach only that contract's own notes.
pub(super) fn enforcer_reached(
    chain: &Chain,
    frames: &[Frame],
    checks: &[CarriedCheck],
    sender: Address,
) -> Option<Address> {
    for frame in frames.iter().filter(|frame| frame.is_call_by(sender)) {
        let mut roles = ENFORCERS.into_iter();
        let is_enforcer = roles.any(|role| chain.addresses_of(role).contains(&frame.to));
        let mut own_calls = checks.iter().flat_map(CarriedCheck::calls);
        if is_enforcer && !own_calls.any(|call| is_call(frame, call)) {
            return Some(frame.to);
        }
    }
    None
}

/// In words, what the check demands that made a batch fail. `None` if none did.
pub(super) fn unmet_requirement(
    world: &mut World<'_>,
    frames: &[Frame],
    checks: &[CarriedCheck],
) -> Option<String> {
    let has_failed = |call: &Call| {
        let mut frames = frames.iter();
        frames.any(|frame| frame.failed && is_call(frame, call))
    };
    let unmet = checks.iter().find(|one| one.calls().any(has_failed))?;
    let token = world.token(unmet.check.balance.asset());
    if !has_failed(&unmet.after) {
        return Some(format!("{token} does not tell the account's balance"));
    }
    let least_change = unmet.check.least_change;
    let units = least_change.unsigned_abs();
    let amount = match unmet.check.balance {
        CheckedBalance::Native | CheckedBalance::Erc20(_) => token.amount(units).to_string(),
        CheckedBalance::Erc721(_) => format!("{units} of {token}"),
        CheckedBalance::Erc1155 { id, .. } => format!("{units} of #{id} of {token}"),
    };
    Some(if least_change.is_zero() {
        format!("no {token} may leave, and some does")
    } else if least_change.is_negative() {
        format!("at most {amount} may leave, and more does")
    } else {
        format!("at least {amount} must arrive, and less does")
    })
}

/// The largest fall that a check can allow. The enforcer subtracts it from the balance, of which
/// up to `set_aside` is gone for gas by then, and reverts on underflow. The `simulated` change is
/// always safe, since a plan is made only if it leaves enough for the gas.
fn lowest_checkable(balance: U256, set_aside: U256, simulated: I256) -> I256 {
    let spare = signed(balance.saturating_sub(set_aside));
    simulated.min(spare.saturating_neg())
}

fn is_call(frame: &Frame, call: &Call) -> bool {
    frame.to == call.to && frame.input == call.data
}

/// Zero where the token does not answer.
fn balance(world: &mut World<'_>, check: &BalanceCheck) -> U256 {
    let owner = check.holder;
    let answer = match check.balance {
        CheckedBalance::Erc1155 { collection, id } => {
            world.read(collection, &nft::balanceOfCall { owner, id })
        }
        other => world.balance(other.asset(), owner),
    };
    answer.unwrap_or_default()
}

fn net_change(effects: &Effects, check: &BalanceCheck) -> I256 {
    let is_checked = |change: &&Change| match check.balance {
        CheckedBalance::Erc1155 { id, .. } => change.id == Some(id),
        _ => true,
    };
    let changes = effects.changes_in(check.balance.asset()).filter(is_checked);
    let mut net = I256::ZERO;
    for change in changes.filter(|change| change.holder == check.holder) {
        net = net.saturating_add(signed(change.gain()));
        net = net.saturating_sub(signed(change.loss()));
    }
    net
}

fn signed(units: U256) -> I256 {
    I256::try_from(units).unwrap_or(I256::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_check_never_allows_a_fall_that_the_enforcer_would_underflow_on() {
        let number = |value: i64| I256::try_from(value).unwrap();
        for (balance, set_aside, simulated, expected) in [
            (100_u64, 0_u64, -40, -100),
            (100, 10, -40, -90),
            (100, 10, -95, -95),
            (5, 10, 3, 0),
            (0, 0, 0, 0),
        ] {
            let set_aside = U256::from(set_aside);
            let lowest = lowest_checkable(U256::from(balance), set_aside, number(simulated));
            assert_eq!(lowest, number(expected), "{balance} {simulated}");
        }
    }
}
